# What only our own core can do.

include "bindings/nested/nested_solver.pxi"
