"""A solve, window by window."""
