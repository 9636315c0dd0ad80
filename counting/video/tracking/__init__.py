"""Follows blobs from frame to frame, and measures each whole track."""
