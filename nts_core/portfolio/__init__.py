"""Mandate limits, optimisation, risk budgeting and trades."""
