"""What a user has decided, its analysis, its file and its link."""
