"""Runge-Kutta methods as data, and the θ methods that imitate them on coarse levels."""
