"""What all users share: caches, turns and worker processes. It knows nothing of pages."""
