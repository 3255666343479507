"""Solving on a grid that tolerances choose, window by window."""
