"""Counts fish seen from the side, at a fishway's window or in a camera box.

Such a fish can fill the picture, so nothing here cuts a strip around the sill. `window` reduces
the picture, `stillness` passes over it if nothing has moved, and `wall` remembers what lies behind
the fish. `patches` and `bodies` find and measure what is in front of it. `links` and `paths` follow
each body through overlaps, and `verdicts` says which were fish.
"""
