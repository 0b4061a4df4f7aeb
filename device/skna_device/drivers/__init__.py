"""The chips on the board's buses."""
