"""Relative tail risk under a normal tempered stable market model."""
