"""ST's LIS3DH, as its I2C registers show it. Ref: data sheet DocID17530 rev 2, §3.2.1, §5.1, §6.1.1 and §8."""

from skna_sim.onboard import world
from skna_sim.onboard.parts import wearer

_WHO_AM_I, _CTRL_REG1, _CTRL_REG4, _CTRL_REG5 = 0x0F, 0x20, 0x23, 0x24
_OUT_X_L, _OUT_Z_H, _FIFO_CTRL_REG, _FIFO_SRC_REG = 0x28, 0x2D, 0x2E, 0x2F
_WRITABLE = (0x1E, 0x1F, 0x20, 0x21, 0x22, 0x23, 0x24, 0x25, 0x26, 0x2E)
_RATES_HZ = (0, 1, 10, 25, 50, 100, 200, 400)
_MG_PER_DIGIT = (4, 8, 16, 48)  # in the normal mode, for each full scale
_DEPTH = 32
_TURN_ON_NS = 1_600_000
_POINTS = 10  # the data sheet gives the bandwidth as half the rate. The mean over a period is our guess at that filter.


class Lis3dh:
    name = "motion"
    fastest_hz = 400_000

    def __init__(self) -> None:
        self._speed = 1 + world.options.get("motion_drift", 0.0)
        self.power_on()

    def power_on(self) -> None:
        self.registers = bytearray(0x40)
        self.registers[_WHO_AM_I], self.registers[_CTRL_REG1] = 0x33, 0x07
        self._fifo: list[bytes] = []
        self._out = bytes(6)
        self._next_at, self._period_ns = world.NEVER, 1

    def read(self, pointer: int, reply: bytearray) -> None:
        self._catch_up()
        register = pointer & 0x7F
        for index in range(len(reply)):
            reply[index] = self._read(register)
            if pointer & 0x80:
                register = _OUT_X_L if register == _OUT_Z_H and self._streams() else register + 1

    def write(self, pointer: int, data: bytes) -> None:
        self._catch_up()
        for index, value in enumerate(data):
            register = (pointer & 0x7F) + (index if pointer & 0x80 else 0)
            if register not in _WRITABLE:
                world.violate("a reserved register of the LIS3DH was written")
            elif self.registers[register] != value:
                self.registers[register] = value
                if register == _CTRL_REG1:
                    self._set_rate(_RATES_HZ[value >> 4 & 7])
            if not self._streams():
                self._fifo.clear()

    def _set_rate(self, rate_hz: int) -> None:
        self._period_ns = round(1e9 / self._speed / (rate_hz or 1))
        self._next_at = world.now + _TURN_ON_NS + self._period_ns if rate_hz else world.NEVER

    def _streams(self) -> bool:
        return bool(self.registers[_CTRL_REG5] & 0x40) and self.registers[_FIFO_CTRL_REG] >> 6 == 2

    def _read(self, register: int) -> int:
        if register == _FIFO_SRC_REG:
            count = len(self._fifo)
            return 0x40 | _DEPTH - 1 if count == _DEPTH else count or 0x20
        if not _OUT_X_L <= register <= _OUT_Z_H:
            return self.registers[register]
        if self._fifo:
            self._out = self._fifo.pop(0) if register == _OUT_Z_H else self._fifo[0]
        return self._out[register - _OUT_X_L]

    def _catch_up(self) -> None:
        forgotten = (world.now - self._next_at) // self._period_ns - _DEPTH
        self._next_at += max(forgotten, 0) * self._period_ns
        while self._next_at <= world.now:
            self._out = self._measure(self._next_at)
            if self._streams():
                self._fifo.append(self._out)
                del self._fifo[:-_DEPTH]
            self._next_at += self._period_ns

    def _measure(self, ready_at: int) -> bytes:
        """Ten bits for each axis that is on, at the top of sixteen, with a digit of noise."""
        if self.registers[_CTRL_REG1] & 0x08 or self.registers[_CTRL_REG4] & 0x48:
            world.violate("the LIS3DH is in a mode that is not modelled")
        step_ns = self._period_ns // _POINTS
        points = [wearer.acceleration_g(ready_at - step_ns // 2 - index * step_ns) for index in range(_POINTS)]
        out = bytearray(6)
        for axis in range(3):
            mean_mg = 1000 * sum(point[axis] for point in points) / _POINTS
            digits = round(mean_mg / _MG_PER_DIGIT[self.registers[_CTRL_REG4] >> 4 & 3]) + wearer.random_byte() % 3 - 1
            word = min(max(digits, -512), 511) << 6 if self.registers[_CTRL_REG1] >> axis & 1 else 0
            out[2 * axis], out[2 * axis + 1] = word & 0xFF, word >> 8 & 0xFF
        return bytes(out)
