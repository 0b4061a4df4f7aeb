"""ST NUCLEO-WB55."""

import stm  # type: ignore[import-not-found]

from skna_device.boards import stm32

_WIRELESS_STACK = 1


class Board(stm32.Board):
    # Pins with interrupts must differ in number within their ports: PC6, PC4 and PA10.
    PINS = {"spi": 1, "cs": "D10", "cs2": "D9", "drdy": "D2", "start": "D8", "button": "SW1", "trigger": "D3"}
    CLOCK_MHZ = 64
    backlog_bytes = 16 * 1024

    def radio_fault(self) -> "str | None":
        """The second core runs ST's own firmware. Ref: MicroPython's boards/NUCLEO_WB55/rfcore_firmware.py."""
        try:
            if any(stm.rfcore_fw_version(_WIRELESS_STACK)):
                return None
        except OSError:  # that core has not started
            pass
        return "The radio's core has no firmware. Install ST's BLE HCI stack with MicroPython's rfcore_firmware.py."
