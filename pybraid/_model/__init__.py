"""Plain data: grids, settings and results."""
