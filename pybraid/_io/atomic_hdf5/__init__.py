"""An HDF5 file that changes by transactions. It knows nothing of pybraid."""
