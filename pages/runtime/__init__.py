"""What all users share: caches, the job queue and its process."""
