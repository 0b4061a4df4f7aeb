"""From each sensor's frames to readings in its unit. `docs/protocol.md` gives the layouts."""

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skna.core import Floats, warn
from skna.live import payloads
from skna.live.clocks import CONVERTER_DELAY, Timeline
from skna.live.sensors import kinds
from skna.live.sensors.fifo_clock import FifoClock
from skna.live.sensors.nmea import read_gga
from skna.live.sensors.rows import Rows
from skna_device.link import protocol

_G_PER_CODE = 0.008 / 64  # 8 mg a digit at ±4 g, in the top 10 bits of 16. Ref: the LIS3DH's data sheet, table 4.
_MOTION_READING = np.dtype(("<i2", 3))
_BELT_READING = np.dtype([("after_us", "<i4"), ("code", "<u2")])
_RAIL_PERCENT = 1  # this near to either end, an ADC's offset may hide that its input is beyond it
_WILDEST_STEP_PERCENT = 10  # 60 breaths a minute over the whole range make a median step of 7
_JUDGED_READINGS = 15


class Reader:
    """Of one sensor, in one run."""

    sensor: kinds.Sensor

    def __init__(self, rows: Rows, rate_hz: int, timeline: Timeline, suffix: str) -> None:
        self._rows, self._rate_hz, self._timeline, self._suffix = rows, rate_hz, timeline, suffix
        self._board_fault = self._own_fault = ""  # as the board says, and as the readings show
        self._warned: set[str] = set()
        self._number = 0  # of the next reading

    @property
    def fault(self) -> str:
        return self._board_fault or self._own_fault

    def take_state(self, sample: int, state: int) -> None:
        self._board_fault = "" if state == protocol.SENSOR_OK else kinds.FAULTS.get(state, f"code-{state}")
        self._name(sample, self._board_fault)

    def take(self, payload: bytes, cause: str) -> None:
        """`cause` is that of any frames that this one skips."""
        sample, after_us, number = payloads.fields(protocol.READINGS_FORMAT, payload)
        # The board counts from DRDY, which comes after the instant that a sample stands for.
        place = sample + CONVERTER_DELAY + after_us * self._samples_per_us()
        if skipped := (number - self._number) & 0xFFFF:
            self._interrupt()
            self._rows.cause = cause if skipped > 1 else "overrun"  # the board skips one where the sensor lost some
        self._number = number + self._read(place, payload[protocol.READINGS_AT :])

    def finish(self, end: int, cause: str) -> None:
        self._interrupt()
        self._rows.finish(end, cause)

    def _read(self, place: float, readings: bytes) -> int:
        """Return how many there are."""
        raise NotImplementedError

    def _interrupt(self) -> None:
        """The next reading does not follow the last."""

    def _samples_per_us(self) -> float:
        measured_hz = self._timeline.measured_rate_hz
        return (self._rate_hz if math.isnan(measured_hz) else measured_hz) / 1e6

    def _judge(self, place: float, fault: str) -> None:
        self._own_fault = fault
        self._name(place, fault)

    def _name(self, place: float, fault: str) -> None:
        if not fault:
            return
        self._rows.blame(place, fault)
        if fault not in self._warned:
            self._warned.add(fault)
            warn(f"The {self.sensor.title}{self._suffix} gives no readings. {self.sensor.explain(fault)}")


class MotionReader(Reader):
    sensor = kinds.MOTION

    def __init__(self, rows: Rows, rate_hz: int, timeline: Timeline, suffix: str) -> None:
        super().__init__(rows, rate_hz, timeline, suffix)
        self._clock = FifoClock(rate_hz / self.sensor.rate_hz)
        self._untimed_g: list[Floats] = []

    def _read(self, place: float, readings: bytes) -> int:
        codes = _unpack(readings, _MOTION_READING)
        self._untimed_g.append(codes * _G_PER_CODE)
        self._clock.look(len(codes), place)
        if self._clock.is_sure:
            self._time_readings()
        return len(codes)

    def _interrupt(self) -> None:
        self._time_readings()
        self._clock.restart()

    def _time_readings(self) -> None:
        if self._untimed_g:
            values_g, self._untimed_g = np.vstack(self._untimed_g), []
            self._rows.add(self._clock.centres(len(values_g)), values_g)


class BeltReader(Reader):
    sensor = kinds.BELT

    def __init__(self, rows: Rows, rate_hz: int, timeline: Timeline, suffix: str) -> None:
        super().__init__(rows, rate_hz, timeline, suffix)
        self._recent: deque[float] = deque(maxlen=_JUDGED_READINGS)

    def _read(self, place: float, readings: bytes) -> int:
        found = _unpack(readings, _BELT_READING)
        places, percent = place + found["after_us"] * self._samples_per_us(), found["code"] * (100 / 0xFFFF)
        self._recent.extend(percent.tolist())
        self._judge(places[0], self._fault_of(percent))
        if not self._own_fault:
            self._rows.add(places, percent[:, None])
        return len(found)

    def _fault_of(self, percent: Floats) -> str:
        if len(self._recent) > 2 and np.median(abs(np.diff(self._recent))) > _WILDEST_STEP_PERCENT:
            return "garbled"
        return "out-of-range" if np.any(abs(percent - 50) > 50 - _RAIL_PERCENT) else ""


class PositionReader(Reader):
    sensor = kinds.POSITION

    def _read(self, place: float, readings: bytes) -> int:
        try:
            fix = read_gga(readings)
        except ValueError:
            self._judge(place, "garbled")
            return 1
        self._judge(place, "" if fix else "no-fix")
        if fix:
            self._rows.add_event(place, np.array(fix))
        return 1


def _unpack(readings: bytes, layout: np.dtype[Any]) -> NDArray[Any]:
    if not readings or len(readings) % layout.itemsize:
        raise payloads.malformed()
    return np.frombuffer(readings, layout)


READERS = {reader.sensor.kind: reader for reader in (MotionReader, BeltReader, PositionReader)}
