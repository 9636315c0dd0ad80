"""What the benchmarks and some tests run on: real runs, and simulated scenes, traps and rivers."""
