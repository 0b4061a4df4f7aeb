"""Design a profile: from rate, bands and gain to the integer taps of the board's chain."""

import itertools
import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, signal

import skna_coeffs
from skna.board import converter
from skna.board.widths import Widths
from skna.core import BANDS, Floats, SknaError, check_band, default_bands
from skna.nerve import band_pass
from skna_coeffs import Profile
from skna_coeffs.notches import MAX_NOTCHES, MAX_WIDTH_MHZ, MIN_WIDTH_MHZ, ONE
from skna_device.dsp.kernels import FACTOR_BITS
from skna_device.link.protocol import MAX_PAYLOAD

LOWEST_NOTCH_HZ = 80  # no band starts under 100 Hz
_SETTINGS_BYTES = 300  # the rest of a request to configure 16 channels
_HUM_ZERO_HZ = 55  # between the two mains frequencies
# The filter divides by 2^15, half steps double that, and the factor has its own fraction bits.
_TAP_SCALE = 1 << 14 + FACTOR_BITS
_GRID = 2001
_TRANSITION_WEIGHT = 0.5  # trades ripple in the band against the steepness of its edges
_STOP_WEIGHT = 15  # keeps the harmonics of hum below the band 50 dB down
_HUM_WEIGHT = 10_000  # hum may be 10^4 times the signal


@dataclass(frozen=True, order=True)
class Notch:
    """In Hz of a board that runs at exactly its rate. A profile keeps three decimals."""

    frequency_hz: float
    width_hz: float  # between the points 3 dB down

    def overlaps(self, other: "Notch") -> bool:
        return round(2 * abs(self.frequency_hz - other.frequency_hz) - self.width_hz - other.width_hz, 3) < 0

    def fits(self, rate_hz: int) -> bool:
        return LOWEST_NOTCH_HZ <= self.frequency_hz <= rate_hz / 2 - self.width_hz


@dataclass(frozen=True)
class ProfileSpec:
    rate_hz: int
    iskna_band_hz: tuple[int, int]
    tvskna_band_hz: tuple[int, int]
    gain: int = 24
    range_uv: int = 300  # the largest amplitude in band that does not clip
    taps: int | None = None  # by default, as many as the narrower band needs
    notches: tuple[Notch, ...] = ()

    @classmethod
    def for_rate(cls, rate_hz: int, **settings: Any) -> "ProfileSpec":
        """With the rate's default bands, unless `settings` name others."""
        bands = default_bands(rate_hz)
        return cls(rate_hz, **{"iskna_band_hz": bands.iskna_hz, "tvskna_band_hz": bands.tvskna_hz[0], **settings})

    @classmethod
    def of(cls, profile: Profile) -> "ProfileSpec":
        (a, b), (c, d) = profile.iskna_band_hz, profile.tvskna_band_hz
        notches = tuple(Notch(frequency / 1000, width / 1000) for frequency, width, *_ in profile.notches)
        return cls(profile.rate_hz, (a, b), (c, d), profile.gain, profile.range_uv, len(profile.iskna_taps), notches)


@dataclass(frozen=True)
class Design:
    """A profile, and its three filters before rounding: iSKNA, I and Q, from the pre-filter's output to µV."""

    profile: Profile
    filters_uv: tuple[Floats, Floats, Floats]


def shipped_specs() -> dict[str, ProfileSpec]:
    return {
        f"{rate}hz_{band[0]}_{band[1]}": ProfileSpec(rate, BANDS[rate].iskna_hz, band)
        for rate in skna_coeffs.RATES_HZ
        for band in BANDS[rate].tvskna_hz
    }


def design_profile(spec: ProfileSpec, name: str) -> Design:
    _check(spec)
    count = spec.taps or _enough_taps(spec)
    f = np.linspace(0, spec.rate_hz / 2, _GRID)
    widths = Widths.at(spec.rate_hz)
    hum_tap = round(-float(_outer_gain(np.array(_HUM_ZERO_HZ), spec.rate_hz)) * (1 << widths.hum_bits))
    step_pv = math.ceil(spec.range_uv * 1e6 / widths.most_magnitude)
    front = front_gain(f, spec.rate_hz, hum_tap)
    (iskna,) = _fit(f, front, spec.iskna_band_hz, count, quadrature=False)
    tvskna = _fit(f, front, spec.tvskna_band_hz, count, quadrature=True)
    iskna_factor, (iskna_taps,) = _quantise([iskna], step_pv)
    tvskna_factor, (i_taps, q_taps) = _quantise(tvskna, step_pv)
    fields: dict[str, Any] = {
        "format": skna_coeffs.FORMATS[spec.rate_hz],
        "rate_hz": spec.rate_hz,
        "gain": spec.gain,
        "range_uv": spec.range_uv,
        "step_pv": step_pv,
        "delay_samples": count // 2 + 2 * widths.reach,
        "iskna_factor": iskna_factor,
        "tvskna_factor": tvskna_factor,
        "iskna_band_hz": list(spec.iskna_band_hz),
        "tvskna_band_hz": list(spec.tvskna_band_hz),
        "hum_tap": hum_tap,
        "iskna_taps": iskna_taps,
        "tvskna_i_taps": i_taps,
        "tvskna_q_taps": q_taps,
    }
    if spec.notches:
        fields["notches"] = [_section(notch, spec.rate_hz) for notch in sorted(spec.notches)]
    profile = Profile(name, fields)
    profile.hash = fields["hash"] = profile.content_hash()
    if len(json.dumps(fields, separators=(",", ":"))) > MAX_PAYLOAD - _SETTINGS_BYTES:
        raise SknaError("This profile is too long to send to a board. Give fewer --taps or fewer notches.")
    profile.check()
    return Design(profile, (iskna, tvskna[0], tvskna[1]))


def front_gain(f_hz: Floats, rate_hz: int, hum_tap: int) -> Floats:
    """Steps out of the pre-filter per µV at the electrodes, through the converter, with the delay removed."""
    widths, outer = Widths.at(rate_hz), _outer_gain(f_hz, rate_hz)
    hum = outer * (1 << widths.hum_bits) + hum_tap
    gain: Floats = converter.droop(f_hz, rate_hz) * (outer - 2 * widths.reach) * hum / converter.step_uv(24)
    return gain


def _outer_gain(f_hz: Floats, rate_hz: int) -> Floats:
    """Of the sum of the samples around the middle one, in either stage of the pre-filter."""
    lags = np.arange(1, Widths.at(rate_hz).reach + 1)
    return 2 * np.cos(np.multiply.outer(2 * np.pi * f_hz / rate_hz, lags)).sum(axis=-1)


def wanted_gain(f_hz: Floats, rate_hz: int, band: tuple[float, float]) -> Floats:
    """The gain of the published band-pass."""
    taps = band_pass(rate_hz, band)
    size = max(1 << 15, 1 << len(taps).bit_length())
    return np.interp(f_hz, np.fft.rfftfreq(size, 1 / rate_hz), np.abs(np.fft.rfft(taps, size)))


def quantised_gains(f_hz: Floats, profile: Profile) -> list[Floats]:
    """The gain from the electrodes to the output of each of the three filters, with the integer taps."""
    front = front_gain(f_hz, profile.rate_hz, profile.hum_tap) * profile.step_pv / 1e6 / _TAP_SCALE
    for _, _, g, c in profile.notches:
        front = front * abs(signal.freqz([g, -2 * c, g], [ONE, -2 * c, 2 * g - ONE], f_hz, fs=profile.rate_hz)[1])
    filters = (
        (profile.iskna_taps, profile.iskna_factor),
        (profile.tvskna_i_taps, profile.tvskna_factor),
        (profile.tvskna_q_taps, profile.tvskna_factor),
    )
    return [np.abs(factor * front * signal.freqz(taps, 1, f_hz, fs=profile.rate_hz)[1]) for taps, factor in filters]


def check_notch_width(width_hz: float) -> None:
    least_hz, most_hz = MIN_WIDTH_MHZ / 1000, MAX_WIDTH_MHZ / 1000
    if not least_hz <= width_hz <= most_hz:
        raise SknaError(f"A notch cannot be {width_hz:g} Hz wide. Make it {least_hz:g} to {most_hz:g} Hz.")


def _check(spec: ProfileSpec) -> None:
    if spec.rate_hz not in skna_coeffs.RATES_HZ:
        raise SknaError(f"The board runs at 4000, 1000 or 500 Hz, not at {spec.rate_hz}. Choose one of those.")
    if spec.gain not in skna_coeffs.GAINS:
        raise SknaError(f"The ADS1299 has no gain {spec.gain}. Use 1, 2, 4, 6, 8, 12 or 24.")
    if not 100 <= spec.range_uv <= 2000:
        raise SknaError(f"A range of {spec.range_uv} µV is not possible. Give 100 to 2000 µV.")
    if spec.taps is not None and not (spec.taps % 4 == 3 and 31 <= spec.taps <= skna_coeffs.MAX_TAPS):
        raise SknaError(f"A filter cannot have {spec.taps} taps. Give 31, 35, 39 and so on, up to 255.")
    for low, high in (spec.iskna_band_hz, spec.tvskna_band_hz):
        check_band((low, high), spec.rate_hz)
        if low < 100:
            raise SknaError(f"A band cannot start at {low} Hz, where the pre-filter removes hum. Use 100 or more.")
        narrowest = math.ceil(5 * spec.rate_hz / (spec.taps or skna_coeffs.MAX_TAPS))
        if high - low < narrowest:
            raise SknaError(f"The band {low}-{high} Hz is too narrow for its filter. Widen it to {narrowest} Hz.")
    if len(spec.notches) > MAX_NOTCHES:
        raise SknaError(f"A profile holds {MAX_NOTCHES} notches, not {len(spec.notches)}. Keep the strongest lines.")
    for notch in spec.notches:
        if notch.frequency_hz >= LOWEST_NOTCH_HZ:  # or else a width by Q is not the cause
            check_notch_width(notch.width_hz)
        if not notch.fits(spec.rate_hz):
            limits = f"{LOWEST_NOTCH_HZ} to {spec.rate_hz / 2 - notch.width_hz:g} Hz"
            raise SknaError(f"A notch cannot lie at {notch.frequency_hz:g} Hz. At this rate and width, give {limits}.")
    for one, other in itertools.pairwise(sorted(spec.notches)):
        if one.overlaps(other):
            pair = f"{one.frequency_hz:g} and {other.frequency_hz:g} Hz"
            raise SknaError(f"The notches at {pair} overlap. Give one wider notch between them, or narrower ones.")


def _section(notch: Notch, rate_hz: int) -> list[int]:
    """As `skna_coeffs.notches` has it. The design is that of SciPy's `iirnotch`."""
    frequency_mhz, width_mhz = round(1000 * notch.frequency_hz), round(1000 * notch.width_hz)
    g = round(ONE / (1 + math.tan(math.pi * width_mhz / 1000 / rate_hz)))
    return [frequency_mhz, width_mhz, g, round(g * math.cos(2 * math.pi * frequency_mhz / 1000 / rate_hz))]


def _enough_taps(spec: ProfileSpec) -> int:
    """The kernels are unrolled for 79 and 127 taps. These limits keep r above 0.98 against the reference."""
    width = min(high - low for low, high in (spec.iskna_band_hz, spec.tvskna_band_hz)) / spec.rate_hz
    if width >= 0.2 and spec.rate_hz <= 1000:  # at 4 kHz, so few would make a low edge too soft
        return 79
    return 127 if width >= 0.1 else skna_coeffs.MAX_TAPS


def _fit(f: Floats, front: Floats, band: tuple[int, int], count: int, quadrature: bool) -> list[Floats]:
    """Least squares: the filters that, after the converter and the pre-filter, best match the reference."""
    rate_hz, (low, high) = round(2 * f[-1]), band
    resolution_hz = rate_hz / count
    # The ECG grows steeply towards low frequencies, and so must the weight of what leaks there.
    weight = np.minimum(np.sqrt(1 + (0.8 * low / np.maximum(f, 1)) ** 8), 1000)
    weight[np.minimum(abs(f - low), abs(f - high)) < resolution_hz] *= _TRANSITION_WEIGHT
    weight[f < low - 1.5 * resolution_hz] *= _STOP_WEIGHT
    weight[(f > 47) & (f < 63)] = _HUM_WEIGHT
    phases = np.outer(2 * np.pi * f / rate_hz, np.arange(1, count // 2 + 1))
    even = np.column_stack([np.ones_like(f), 2 * np.cos(phases)]) * front[:, None]
    bases = [even, 2 * np.sin(phases) * front[:, None]] if quadrature else [even]
    solvers = [np.linalg.pinv(basis * weight[:, None]) * weight for basis in bases]
    power = np.sum(wanted_gain(f, rate_hz, band) ** 2)

    def halves(wider_hz: float) -> list[Floats]:
        stretched = np.interp(f, [0, low - wider_hz, high + wider_hz, rate_hz], [0, low, high, rate_hz])
        return [solver @ wanted_gain(stretched, rate_hz, band) for solver in solvers]

    def excess(wider_hz: float) -> float:
        gains = [basis @ half for basis, half in zip(bases, halves(wider_hz), strict=True)]
        return float(np.sum(np.square(gains)) / len(gains) - power)

    if excess(-resolution_hz) * excess(resolution_hz) > 0:
        raise SknaError(f"{count} taps cannot pass {low}-{high} Hz and also stop hum. Give more --taps.")
    # Softer edges pass less noise than sharp ones. Move them out until both pass the same.
    fitted = halves(optimize.brentq(excess, -resolution_hz, resolution_hz, xtol=1e-10))
    filters = [np.concatenate([fitted[0][:0:-1], fitted[0]])]
    if quadrature:
        filters.append(np.concatenate([-fitted[1][::-1], [0], fitted[1]]))
    return filters


def _quantise(filters_uv: list[Floats], step_pv: int) -> tuple[int, list[list[int]]]:
    """The largest taps that no input can overflow, and the factor that turns their output into steps."""
    room = skna_coeffs.MAX_TAP_SUM - len(filters_uv[0]) / 2  # rounding adds at most half a unit to each
    scaled = [taps * 1e6 / step_pv * _TAP_SCALE for taps in filters_uv]
    factor = math.ceil(max(np.abs(taps).sum() for taps in scaled) / room)
    if factor > skna_coeffs.MAX_FACTOR:
        raise SknaError("A band that starts so low needs too much gain. Raise its start, or the range.")
    return factor, [np.rint(taps / factor).astype(int).tolist() for taps in scaled]
