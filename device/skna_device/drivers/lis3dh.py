"""ST's LIS3DH accelerometer on I2C, through its FIFO.

Ref: data sheet DocID17530 rev 2, §3.2.1 and §5.1; the registers as in ST's lis3dh_reg.h.
"""

from skna_device.compat import const, micropython, ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FIFO_SAMPLES = const(32)
SAMPLE_BYTES = const(6)  # x, y and z, each a signed 16 bits with the low byte first

_ADDRESSES = (0x18, 0x19)  # with SA0 low, or high
_WHO_AM_I = const(0x0F)
_IDENTITY = const(0x33)
_CTRL_REG1 = const(0x20)
_OUT_X_L = const(0x28)
_FIFO_SRC_REG = const(0x2F)
_INCREMENT = const(0x80)  # in a register's address
_OVERRUN = const(0x40)
_UNREAD = const(0x1F)
_XYZ_AT_50_HZ = const(0x47)
# Registers and their values. The mode is the normal one, of 10 bits: that of 12 filters more, and so lags.
_SETUP = (
    (0x21, 0x00),  # CTRL_REG2: no high-pass, so gravity stays
    (0x23, 0x90),  # CTRL_REG4: a sample's bytes belong together; ±4 g
    (0x24, 0x40),  # CTRL_REG5: the FIFO is on
    (0x2E, 0x00),  # FIFO_CTRL_REG: bypass, which empties it,
    (0x2E, 0x80),  # and stream, in which the newest samples are kept
    (_CTRL_REG1, _XYZ_AT_50_HZ),
)


@micropython.viper
def _read_samples(out: ptr8, count: int, read: object, address: object, sample: object, value: ptr8) -> int:
    """`sample` and `value` are the same buffer. One transfer for all would need a buffer of each length."""
    at = 0
    for _ in range(count):
        read(address, _OUT_X_L | _INCREMENT, sample)  # type: ignore[operator]
        for i in range(SAMPLE_BYTES):
            out[at + i] = value[i]
        at += SAMPLE_BYTES
    return at


class Lis3dh:
    """Each method raises OSError if the chip does not answer."""

    def __init__(self, i2c: "Any") -> None:
        self._read_into, self._write_from = i2c.readfrom_mem_into, i2c.writeto_mem
        self._address = _ADDRESSES[0]
        self._byte = bytearray(1)
        self._sample = bytearray(SAMPLE_BYTES)

    def start(self) -> bool:
        """With an empty FIFO. Return False, and write nothing, if what answers is no LIS3DH."""
        if self._identify() != _IDENTITY:
            return False
        for register, value in _SETUP:
            self._write(register, value)
        return True

    def stop(self) -> None:
        self._write(_CTRL_REG1, 0)

    def is_running(self) -> bool:
        """Not after a dip of its supply, or if the bus garbles what is read."""
        return self._read(_CTRL_REG1) == _XYZ_AT_50_HZ

    def waiting(self) -> int:
        """How many samples are in the FIFO. If it is full, older ones may have been lost."""
        source = self._read(_FIFO_SRC_REG)
        return FIFO_SAMPLES if source & _OVERRUN else source & _UNREAD

    @micropython.native  # as bytecode, its frame would be too large for the stack
    def read(self, out: "Any", count: int) -> int:
        """The oldest samples. Return their size."""
        return _read_samples(out, count, self._read_into, self._address, self._sample, self._sample)

    def _identify(self) -> int:
        try:
            return self._read(_WHO_AM_I)
        except OSError:
            self._address ^= _ADDRESSES[0] ^ _ADDRESSES[1]
            return self._read(_WHO_AM_I)

    def _read(self, register: int) -> int:
        self._read_into(self._address, register, self._byte)
        return self._byte[0]

    def _write(self, register: int, value: int) -> None:
        self._byte[0] = value
        self._write_from(self._address, register, self._byte)
