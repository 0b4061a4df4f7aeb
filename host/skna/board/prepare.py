"""From a channel of a recording to the codes that the board would see."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

import skna_coeffs
from skna.board import converter
from skna.core import Signal, SknaError, as_series, check_band, check_rate, warn
from skna_coeffs import Profile

ProfileSource = str | os.PathLike[str] | Profile | None
MIN_SECONDS = 1
CLOCK_TOLERANCE = 0.026  # the converter's own 2.5 %, and the error of measuring it


def choose_profile(
    rate_hz: int | None, source: ProfileSource, signals: Sequence[Signal] = (), check: bool = True
) -> Profile:
    """The profile asked for; or the default of the rate asked for; or of 1 kHz, unless `signals` are too slow."""
    if source is None and rate_hz is None:
        for signal in signals:
            check_rate(signal.fs)
        fastest = skna_coeffs.load(skna_coeffs.RATES_HZ[0])
        fits = all(signal.fs > 2 * fastest.tvskna_band_hz[1] for signal in signals)
        return fastest if fits else skna_coeffs.load(skna_coeffs.RATES_HZ[1])
    profile = source if isinstance(source, Profile) else skna_coeffs.load(_name(source, rate_hz), check)
    if rate_hz not in (None, profile.rate_hz):
        raise SknaError(f"Profile '{profile.name}' is for {profile.rate_hz} Hz, not {rate_hz}. Leave out --rate.")
    return profile


def _name(source: str | os.PathLike[str] | None, rate_hz: float | None) -> str | int:
    """A rate may come as 1000.0, from another library."""
    if source:
        return os.fspath(source)
    if rate_hz not in skna_coeffs.RATES_HZ:
        raise SknaError(f"The board has no rate of {rate_hz} Hz. Use 4000, 1000 or 500.")
    return int(rate_hz)


def is_ads1299(name: str | None) -> bool:
    """By a user's word for the converter that made some samples."""
    if name and name.upper() != "ADS1299":
        raise SknaError(f"There is no converter '{name}'. Give 'ADS1299', or none for any other amplifier.")
    return bool(name)


def check_bands(profile: Profile, fs: float) -> None:
    for low, high in (profile.tvskna_band_hz, profile.iskna_band_hz):
        check_band((low, high), fs)


def check_signal(signal: Signal, profile: Profile) -> None:
    check_bands(profile, signal.fs)
    as_series(signal.samples, f"Channel '{signal.name}'", signal.fs)
    if signal.breaks:
        warn(f"Channel '{signal.name}' has {len(signal.breaks) + 1} blocks. The step at each joint looks like a burst.")
    if len(signal.samples) < MIN_SECONDS * signal.fs:
        raise SknaError(
            f"Channel '{signal.name}' is too short: {len(signal.samples) / signal.fs:.3g} s at {signal.fs:g} Hz. "
            f"Give at least {MIN_SECONDS} s, and 6 s for mobility."
        )


def clock_of(signal: Signal) -> float:
    """How much faster than its setting the converter ran that made these raw samples. 1 for any other signal."""
    clocks = (signal.fs / rate_hz for rate_hz in skna_coeffs.RATES_HZ if signal.converter)
    return next((clock for clock in clocks if abs(clock - 1) <= CLOCK_TOLERANCE), 1.0)


def on_board_clock(signal: Signal) -> tuple[Signal, float]:
    """A board's raw samples at the rate that the board took them for, and its `clock_of`.

    The chain then gets the very codes that it had on that board; or, at a lower rate, those that the same chip would
    have given. Any other signal stays as it is.
    """
    clock = clock_of(signal)
    return (signal if clock == 1 else replace(signal, fs=round(signal.fs / clock))), clock


def to_codes(signal: Signal, profile: Profile, noise: np.random.Generator | None = None) -> converter.Codes:
    check_signal(signal, profile)
    return converter.convert(signal.samples, signal.fs, profile.rate_hz, profile.gain, noise, bool(signal.converter))
