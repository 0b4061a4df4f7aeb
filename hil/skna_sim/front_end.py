"""What the simulated converters measure, given their registers. Ref: TI SBAS499C, §9.4.4 and §9.6."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from skna.board import MAX_CODE, noise_uv, quantise, sample
from skna.core import MICROVOLTS, Floats, Signal, warn
from skna.nerve import synthetic_ecg
from skna_sim.faults import Faults

_GAINS = (1, 2, 4, 6, 8, 12, 24)
_TEST_UV = 4.5e6 / 2400
_SHORTED_UV = -20.0
_REFERENCE_V = 4.5
_SENSOR_UV = 145_300 + 490 * (30 - 25)  # the chip is at 30 °C
_SUPPLY_UV = (2.5e6, 2.5e6, 3.3e6 / 4, 3.3e6 / 4, 2.5e6, 2.5e6, 2.5e6, 2.5e6)  # half of AVDD, or a quarter of DVDD
_TEST_RATE_HZ = 250  # the app tries its hardware at this rate, before any run
_SYNTHETIC_S, _SYNTHETIC_HZ = 60, 2000


@functools.cache
def _synthetic(channel: int) -> Signal:
    return Signal("", _SYNTHETIC_HZ, MICROVOLTS, synthetic_ecg(_SYNTHETIC_S, _SYNTHETIC_HZ, channel).samples_uv)


class FrontEnd:
    def __init__(self, source: Sequence[Signal], faults: Faults) -> None:
        self.origin_s = 0.0  # when the source starts
        self._source = source
        self._faults = faults
        self._sampled: dict[tuple[int, int], tuple[Floats, float]] = {}
        self._noise = np.random.default_rng(int(faults.value("seed")))
        self._test_noise = np.random.default_rng(0)  # apart, so that a run's noise is the same whatever was tried
        self._looped = False

    def frames(self, chip: int, channels: int, registers: bytes, centre_s: float, first: int, count: int) -> bytes:
        """`centre_s` is the time of the run's sample 0."""
        rate_hz = 16000 >> (registers[1] & 7)
        true_hz = rate_hz * (1 + self._faults.value("drift"))
        testing = rate_hz == _TEST_RATE_HZ
        numbers = (0 if testing else round((centre_s - self.origin_s) * true_hz)) + first + np.arange(count)
        reference = self._faults.value("reference", _REFERENCE_V) / _REFERENCE_V
        words = np.zeros((count, 1 + channels), ">i4")
        words[:, 0] = 0xC00000
        for index in range(channels):
            setting = registers[5 + index]
            if setting & 0x80 or not registers[3] & 0x80:  # the channel or the reference is off
                continue
            gain, mux, channel = _GAINS[setting >> 4 & 7], setting & 7, chip * channels + index
            if mux == 0:
                x_uv = self._electrodes(channel, rate_hz, true_hz, numbers)
            elif mux == 5 and registers[2] & 0x10:
                half_period = rate_hz * 0.512 / (1 + (registers[2] & 1))
                x_uv = _TEST_UV * (1 + (registers[2] >> 2 & 1)) * (-1.0) ** (numbers // half_period)
                x_uv *= reference  # it is made from the reference
            else:
                x_uv = np.full(count, {3: _SUPPLY_UV[index], 4: _SENSOR_UV}.get(mux, _SHORTED_UV))
            if noise := self._faults.value("noise", 0 if mux == 0 and self._source else 1):
                generator = self._test_noise if testing else self._noise
                x_uv = x_uv + noise * noise_uv(count, max(rate_hz, 500), gain, generator)
            words[:, 1 + index] = quantise(x_uv * self._faults.value("gain", 1) / reference, gain)
            if mux == 0:
                off = self._loose(channel, numbers / true_hz)
                words[off, 1 + index] = MAX_CODE
                if registers[15] >> index & 1 and registers[23] & 2:
                    words[off, 0] |= 1 << 12 + index
        return words.view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()

    def _loose(self, channel: int, times_s: Floats) -> NDArray[np.bool]:
        off = np.zeros(len(times_s), bool)
        for at_s, seconds, *named in self._faults.each("lead-off"):
            if (named or [1])[0] == channel + 1:
                off |= (at_s <= times_s) & (times_s < at_s + seconds)
        return off

    def _electrodes(self, channel: int, rate_hz: int, true_hz: float, numbers: NDArray[np.integer]) -> Floats:
        """A source with too few channels, or too short, is used again."""
        key = channel % (len(self._source) or 16), rate_hz
        if key not in self._sampled:
            signal = self._source[key[0]] if self._source else _synthetic(key[0])
            self._sampled[key] = sample(signal.samples, signal.fs, true_hz), len(signal.samples) / signal.fs
        samples, seconds = self._sampled[key]
        lap = seconds * true_hz
        if self._source and numbers[0] > lap + true_hz / 2 and not self._looped:
            self._looped = True
            warn(f"The source ends at {seconds:.1f} s and starts again. The step at each joint looks like a burst.")
        return samples[np.minimum(np.rint(numbers % lap).astype(int), len(samples) - 1)]
