"""The `estimate` methods, for the pages.

Each method is defined once, as a command. The office asks the commands to describe themselves, and
runs them in a process of their own, so that a slow fit neither holds up a page nor outlives a Stop.
"""
