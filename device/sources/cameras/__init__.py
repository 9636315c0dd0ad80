"""Cameras: one driver a file, and the counting of what they see."""
