"""The parts of the `pybraid` command."""
