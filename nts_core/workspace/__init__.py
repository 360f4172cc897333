"""What the user gave and chose."""
