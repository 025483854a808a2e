"""Rules that are written as a stranger would write them: with kernels and the public API."""
