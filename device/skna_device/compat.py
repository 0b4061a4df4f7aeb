"""Lets the modules that the host shares with the board import on CPython."""

try:
    from micropython import const
except ImportError:

    def const(value: int) -> int:  # type: ignore[misc]
        return value


__all__ = ["const"]
