"""A user's own problem on the engine."""
