"""The optional parts, each modelled at its pins with constants of its own, and the buses that reach them."""
