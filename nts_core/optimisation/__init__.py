"""Optimal portfolios, the efficient frontier and risk budgeting."""
