"""What the board would compute, on the host: its converter, its chain, and that chain in float64."""
