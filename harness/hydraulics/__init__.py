"""The simulated truth: steady solves with leaks, each one validated."""
