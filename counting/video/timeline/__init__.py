"""Counts a camera's files into records, so that it has one count of any moment.

A unit and the office's import both count this way. The files are laid along the clock, and only
moments that have no count yet are read, by one counter that goes on from file to file.
"""
