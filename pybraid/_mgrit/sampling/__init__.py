"""What is read off converged windows: states at chosen times, dense output, and events."""
