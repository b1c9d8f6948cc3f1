"""What the tests and benchmarks share: made data, plain reference implementations, and readers of results."""
