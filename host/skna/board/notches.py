"""Notches for a profile: where the lines of a baseline fall on the board, and which of them matter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

import skna_coeffs
from skna.board import converter
from skna.board.filter_design import (
    LOWEST_NOTCH_HZ,
    Notch,
    ProfileSpec,
    check_notch_width,
    design_profile,
    quantised_gains,
)
from skna.board.prepare import CLOCK_TOLERANCE
from skna.core import Signal, SknaError, stretches, warn
from skna.nerve import MIN_LINE_SECONDS, NOTCH_WIDTH_HZ, Line, measure_lines
from skna_coeffs import Profile
from skna_coeffs.notches import MAX_NOTCHES

_SAME_LINE = 0.25  # of a notch's width: it still takes 7 dB there


@dataclass(frozen=True)
class NotchShape:
    """How wide notches are: by a width, or by a Q, as the papers have it."""

    width_hz: float | None = None
    q: float | None = None

    def __post_init__(self) -> None:
        if self.width_hz is not None and self.q is not None:
            raise SknaError("--notch-width and --notch-q both set the width. Give one of them.")
        if self.q is not None and not 0 < self.q < math.inf:
            raise SknaError(f"A notch cannot have a Q of {self.q:g}. Give a positive number, such as 30.")
        if self.width_hz is not None:
            check_notch_width(self.width_hz)

    def at(self, frequency_hz: float) -> Notch:
        if not math.isfinite(frequency_hz):
            raise SknaError(f"A notch cannot lie at {frequency_hz} Hz. Give a frequency in or near the bands.")
        width_hz = frequency_hz / self.q if self.q else self.width_hz or NOTCH_WIDTH_HZ
        return Notch(round(frequency_hz, 3), round(width_hz, 3))


@dataclass(frozen=True)
class BoardLine:
    channel: str
    recorded_hz: float
    board_hz: float  # after aliasing, as if the board ran at exactly its rate
    amplitude_uv: float  # after the profile's filters


def design_notched(
    spec: ProfileSpec, name: str, shape: NotchShape, frequencies_hz: Sequence[float], baseline: Sequence[Signal]
) -> tuple[Profile, dict[Notch, BoardLine | None]]:
    """A profile with notches at these frequencies and at a baseline's lines; and the line, if any, of each notch."""
    given = [shape.at(frequency_hz) for frequency_hz in dict.fromkeys(frequencies_hz)]
    lines = board_lines(baseline, design_profile(spec, name).profile) if baseline else []
    if baseline and not lines:
        warn("The baseline has no narrow line in or near the bands, so it adds no notch to the profile.")
    found = choose_notches(lines, given, shape, spec.rate_hz)
    profile = design_profile(replace(spec, notches=(*given, *found)), name).profile
    return profile, {notch: found.get(notch) for notch in ProfileSpec.of(profile).notches}


def with_notches(profile: Profile, channel: str, lines: Sequence[Line], q: float | None) -> Profile:
    """`lines` are those of the board's own samples, where an alias lies as it falls."""
    strongest = sorted(lines, key=lambda line: -line.amplitude_uv)
    on_board = [BoardLine(channel, line.frequency_hz, line.frequency_hz, line.amplitude_uv) for line in strongest]
    chosen = tuple(choose_notches(on_board, (), NotchShape(q=q), profile.rate_hz))
    return design_profile(replace(ProfileSpec.of(profile), notches=chosen), "notched").profile if chosen else profile


def board_lines(signals: Sequence[Signal], profile: Profile) -> list[BoardLine]:
    """The lines that would pass the profile's filters higher than the noise around them, strongest first."""
    found = [line for signal in signals for line in _lines_of(signal, profile)]
    return sorted(found, key=lambda line: -line.amplitude_uv)


def choose_notches(
    lines: Sequence[BoardLine], given: Sequence[Notch], shape: NotchShape, rate_hz: int
) -> dict[Notch, BoardLine]:
    """Notches for the strongest `lines`, beside those `given`. Each line that gets none is warned of."""
    chosen: dict[Notch, BoardLine] = {}
    left: dict[Notch, str] = {}
    for line in lines:
        notch, taken = shape.at(line.board_hz), [*given, *chosen]
        check_notch_width(notch.width_hz)
        if any(abs(notch.frequency_hz - each.frequency_hz) <= _SAME_LINE * each.width_hz for each in [*taken, *left]):
            continue
        if any(notch.overlaps(each) for each in taken):
            left[notch] = "notches cannot overlap. Try another --notch-width"
        elif not notch.fits(rate_hz):
            left[notch] = "a notch cannot lie within its width of half the rate. Try a smaller --notch-width"
        elif len(taken) >= MAX_NOTCHES:
            left[notch] = f"a profile holds {MAX_NOTCHES} notches, and these are weaker. Remove their source if you can"
        else:
            chosen[notch] = line
    for reason in dict.fromkeys(left.values()):
        frequencies = ", ".join(f"{notch.frequency_hz:.2f}" for notch in sorted(left) if left[notch] == reason)
        warn(f"The lines at {frequencies} Hz stay in: {reason}.")
    return chosen


def _lines_of(signal: Signal, profile: Profile) -> list[BoardLine]:
    rate_hz = profile.rate_hz
    if signal.fs < rate_hz * (1 - CLOCK_TOLERANCE):
        raise SknaError(
            f"Channel '{signal.name}' has {signal.fs:g} Hz, too slow to show the lines of a board at {rate_hz} Hz. "
            "Record the baseline at the profile's --rate."
        )
    pieces = [signal.samples[part] for part in stretches(signal)]
    if max(map(len, pieces), default=0) < MIN_LINE_SECONDS * signal.fs:
        raise SknaError(f"Channel '{signal.name}' is too short to show lines. Give {MIN_LINE_SECONDS} s without a gap.")
    clock, lines = _clock(signal, rate_hz), []
    for line in measure_lines(pieces, signal.fs):
        f_hz = line.frequency_hz / clock
        board_hz = abs(f_hz - rate_hz * round(f_hz / rate_hz))
        if board_hz < LOWEST_NOTCH_HZ:
            continue
        # The filters undo the droop at the alias, but the line met that at its own frequency.
        gain = float(np.max(quantised_gains(np.array([board_hz]), profile)))
        gain *= float(abs(converter.droop(f_hz, rate_hz) / converter.droop(board_hz, rate_hz)))
        recorded = float(converter.droop(line.frequency_hz, signal.fs)) if signal.converter else 1
        if gain * 10 ** (line.height_db / 20) > 1:
            lines.append(BoardLine(signal.name, line.frequency_hz, board_hz, gain * line.amplitude_uv / recorded))
    return lines


def _clock(signal: Signal, rate_hz: int) -> float:
    """How fast the board that made the recording ran, or 1 for another amplifier."""
    for nominal_hz in skna_coeffs.RATES_HZ if signal.converter else (rate_hz,):
        clock = signal.fs / nominal_hz
        if abs(clock - 1) <= CLOCK_TOLERANCE:
            if not signal.converter and abs(clock - 1) > 1e-4:
                warn(
                    f"Channel '{signal.name}' has {signal.fs:g} Hz, which is taken as the true rate of your board. "
                    "If another amplifier recorded it, give its lines with --notch instead."
                )
            return clock
    return 1
