"""FeasibleSet limits, optimisation, risk budgeting and trades."""
