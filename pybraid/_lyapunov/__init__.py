"""Lyapunov exponents and vectors, from slices of one trajectory."""
