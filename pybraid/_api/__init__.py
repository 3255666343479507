"""The public functions: they check the arguments, call down, and join the results."""
