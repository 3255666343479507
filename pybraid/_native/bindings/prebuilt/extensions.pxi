# The library of XBRAID_DIR has no nested cycle, and the planner never asks for it.

NestedSolver = NestedStatus = Correction = None
