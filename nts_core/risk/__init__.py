"""Tail-risk measures and their marginal contributions."""
