"""The book as stated, and its valuation at loaded prices."""
