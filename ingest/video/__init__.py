"""Video that is counted at the office: where it may be read from, and the work done on it."""
