"""Numerical methods for the programs that the optimisers pose. They know nothing of tickers or messages."""
