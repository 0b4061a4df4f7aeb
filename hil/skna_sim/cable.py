"""USB serial to a simulated board: the host's own link, on a pseudo-terminal where the system has them."""

import os

import serial

from skna.live import LinkLost, SerialLink, now
from skna_sim.board import SimulatedBoard
from skna_sim.channel import Channel
from skna_sim.onboard import messages

_PIECE = 1024  # well within a terminal's buffer
_ENUMERATION_S = 1.0


class SimulatedCable(SerialLink):
    """The board runs up to the present each time the host touches the port."""

    simulated = True

    def __init__(self, board: SimulatedBoard, name: str = "sim") -> None:
        super().__init__("")
        self.name = name
        self.board = board
        self.random = board.random
        self._channel = Channel(board)
        self._far_end: int | None = None
        self._from_board = b""
        board.receivers[messages.USB_OUT] = self._on_output

    async def open(self) -> None:
        if not self._plugged_in():
            raise LinkLost("The simulated cable is out.")
        if hasattr(os, "openpty"):
            self._far_end, near_end = os.openpty()
            self.port = os.ttyname(near_end)
            try:
                await super().open()
            finally:
                os.close(near_end)
        else:
            self.serial = serial.serial_for_url("loop://", timeout=1)
        self.board.send(messages.USB_OPEN, b"\1")

    def poll(self) -> bytes:
        if not self._plugged_in():
            self._unplug()
            raise OSError("the simulated cable is out")
        if not self._channel.is_due(now()):
            return b""
        arrived, self._from_board = b"".join(self._channel.mangle(self._from_board)), b""
        received = b""
        for at in range(0, len(arrived), _PIECE):
            piece = arrived[at : at + _PIECE]
            self.serial.write(piece) if self._far_end is None else os.write(self._far_end, piece)
            received += self.serial.read(len(piece))
        return received

    async def write(self, data: bytes) -> None:
        if not self._plugged_in():
            self._unplug()
            raise LinkLost("The simulated cable is out.")
        for at in range(0, len(data), _PIECE):
            piece = data[at : at + _PIECE]
            await super().write(piece)
            received = b""
            while len(received) < len(piece):
                wanted = len(piece) - len(received)
                received += self.serial.read(wanted) if self._far_end is None else os.read(self._far_end, wanted)
            self.board.send(messages.USB_IN, received)

    async def close(self) -> None:
        await super().close()
        self._unplug()

    async def release(self) -> None:
        await self.close()
        self.board.power_off()

    def _on_output(self, data: bytes) -> None:
        self._from_board += data

    def _plugged_in(self) -> bool:
        time_s = now()
        self.board.run_until(time_s)
        self.board.check_running()
        return time_s >= self.board.reset_s + _ENUMERATION_S and not self._channel.is_down(time_s)

    def _unplug(self) -> None:
        self.serial.close()
        if self._far_end is not None:
            os.close(self._far_end)
        self._far_end, self._from_board = None, b""
        self.board.send(messages.USB_OPEN, b"\0")
