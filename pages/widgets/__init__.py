"""The page frame, and pieces that several pages use."""
