"""Stands in for the WB55's `stm`."""

has_stack = True


def rfcore_fw_version(part: int) -> "tuple[int, ...]":
    """Part 0 is the service that installs the other, the wireless stack."""
    return (1, 2, 0, 0, 0) if part == 0 or has_stack else (0, 0, 0, 0, 0)
