"""From loaded prices to the returns that a model is fitted to."""
