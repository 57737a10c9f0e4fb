"""Generated cities and simulated passengers, for the demo, the tests and the benchmarks."""
