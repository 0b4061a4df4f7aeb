"""The MicroPython app of the wearable. Its modules are internal: use `skna` or the wire protocol."""

VERSION = "0.1.0"
