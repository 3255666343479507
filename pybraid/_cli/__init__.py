"""The `pybraid` command."""
