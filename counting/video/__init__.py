"""Frames to passages.

A frame moves through `detection` (what stands out), `tracking` (where it goes) and `judging` (is it
a fish). `counter` ties these together; `footage` and `simulation` supply frames.
"""
