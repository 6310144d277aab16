"""Distances between nodes: checked input, and compiled kernels to measure it."""
