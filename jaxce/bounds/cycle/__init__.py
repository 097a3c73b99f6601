"""The bounds that only a cycle has. They hold for all its plans, and not just its orders."""
