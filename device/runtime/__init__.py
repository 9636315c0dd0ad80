"""Runs each source in a worker, starts it again when it fails, and keeps memory low."""
