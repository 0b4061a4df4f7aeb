"""ST NUCLEO-WB55."""

from skna_device.boards import stm32


class Board(stm32.Board):
    # Pins with interrupts must differ in number within their ports: PC6, PC4 and PA10.
    PINS = {"spi": 1, "cs": "D10", "cs2": "D9", "drdy": "D2", "start": "D8", "button": "SW1", "trigger": "D3"}
    backlog_bytes = 16 * 1024
