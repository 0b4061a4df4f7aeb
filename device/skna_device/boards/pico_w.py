"""Raspberry Pi Pico W."""

from skna_device.boards import rp2


class Board(rp2.Board):
    WATCHDOG_CTRL = 0x40058000
    TIMER_COUNT = 0x40054028
    CLOCK_MHZ = 125
    backlog_bytes = 32 * 1024
