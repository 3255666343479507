"""Choosing the settings that the user has left open."""
