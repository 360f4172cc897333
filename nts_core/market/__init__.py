"""Prices, and the aligned returns made from them."""
