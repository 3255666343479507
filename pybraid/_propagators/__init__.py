"""An equation and a method, joined into a time step; and the user's functions."""
