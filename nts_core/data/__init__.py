"""Prices from the sample, Yahoo Finance or files, and the aligned returns made from them."""
