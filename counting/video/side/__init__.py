"""Counts fish seen from the side, at a fishway's window or in a camera box.

Such a fish can fill the picture, so nothing here cuts a strip around the sill. `window` reduces
the picture, `wall` remembers what lies behind the fish, `bodies` finds what is in front of it,
`paths` follows each body through overlaps, and `verdicts` says which were fish.
"""
