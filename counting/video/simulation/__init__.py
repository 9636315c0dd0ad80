"""Simulated footage with a known number of fish, for the demo, tests and benchmarks."""
