"""The simulated board, and the real MicroPython that it runs on."""
