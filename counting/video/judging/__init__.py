"""Decides whether a track is a fish."""
