"""A board's module is the only door to its hardware."""
