"""XBraid's callbacks and options, one for one, on any Python object as vector."""
