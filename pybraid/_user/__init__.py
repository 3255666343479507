"""The user's own problems: a right-hand side, or a time stepper."""
