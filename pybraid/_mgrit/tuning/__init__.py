"""Choosing the settings that the user has not given."""
