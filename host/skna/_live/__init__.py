"""Live boards: links, the protocol's client, clocks and the recorder."""
