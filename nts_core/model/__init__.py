"""The NTS market model and its estimation."""
