"""What runs in the simulated board's own process, on MicroPython or CPython: stand-ins for a port and its hardware."""
