"""Parts of the Limits page, which the optimisers show too."""
