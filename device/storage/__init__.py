"""What a unit keeps on its card: the outbox, the index of its video, and the folder's lock."""
