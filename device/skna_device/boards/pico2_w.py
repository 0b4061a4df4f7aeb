"""Raspberry Pi Pico 2 W."""

from skna_device.boards import rp2


class Board(rp2.Board):
    WATCHDOG_CTRL = 0x400D8000
    TIMER_COUNT = 0x400B0028
    CLOCK_MHZ = 150
    backlog_bytes = 128 * 1024
    LEAST_RING_BYTES = 92 * 1024  # with one chip, it lasts as long at 4 kHz as at 1 kHz
