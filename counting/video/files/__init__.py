"""Footage on disk: containers, folders of frames, start times, cut files and the H.264 writer."""
