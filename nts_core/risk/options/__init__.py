"""Options revalued in full: their gains, and the tail risk of a portfolio that holds them."""
