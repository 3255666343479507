"""Lyapunov exponents and vectors along one trajectory, parallel in time.

The span is cut at fixed grid points (*edges*) into *segments*. Each MPI rank takes a run of
segments, its *time slice*. A *frame* is a state with its orthonormal tangent vectors.
"""
