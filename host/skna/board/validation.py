"""Hold the fixed-point chain against the same chain in float64, and against the published method."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skna.board import converter, float_chain
from skna.board.features import ROWS_PER_S, Features
from skna.board.filter_design import Design, ProfileSpec, design_profile
from skna.board.prepare import check_signal, on_board_clock, to_codes
from skna.board.profiles import profile_facts, ringing_s
from skna.board.rows import features_of
from skna.board.runner import BackEnd, Progress, on_cmsis
from skna.core import Floats, Signal, SknaError
from skna.nerve import iskna, tvskna
from skna_coeffs import Profile, ProfileError
from skna_device.dsp.chain import BLOCKS_PER_S
from skna_device.dsp.kernels import MOBILITY_SECONDS

FEATURES = ("iskna", "tvskna")
MAX_RMS_ERROR_PERCENT = 0.5
MAX_MOBILITY_ERROR_PERCENT = 1.0
MIN_SECONDS = 4
_EDGE_S = 1  # where the published filter rests on a reflection of the signal

Method = Callable[[Floats, float, tuple[float, float]], Floats]


@dataclass(frozen=True)
class Agreement:
    """The board against the published method, over the unflagged rows."""

    r: float
    mean_percent: float
    median_mobility_percent: float


@dataclass(frozen=True)
class Comparison:
    """One feature of one channel. NaN means that the recording gave nothing to compare."""

    channel: str
    feature: str
    mean_uv: float
    rms_error_percent: float  # against float64, of the mean
    mobility_error_percent: float  # against float64, in the worst window
    published: Agreement
    aliased: Agreement | None  # the same without ideal resampling first; None if the rates are equal
    flagged_percent: float

    @property
    def passed(self) -> bool:
        mobility_fails = self.mobility_error_percent > MAX_MOBILITY_ERROR_PERCENT
        return bool(self.rms_error_percent <= MAX_RMS_ERROR_PERCENT) and not mobility_fails


@dataclass(frozen=True)
class Traces:
    """One channel's rows, for drawing. Flagged rows are NaN on the board's side."""

    signal: Signal
    time_s: Floats
    board_uv: Floats  # row, feature
    float_uv: Floats
    published_uv: Floats


@dataclass(frozen=True)
class Validation:
    profile_fault: str | None
    comparisons: list[Comparison]
    traces: Traces  # of the channel with the largest error
    profile: Profile

    @property
    def remarks(self) -> list[str]:
        """What could not be checked, and then the verdict."""
        remarks = [self.profile_fault] if self.profile_fault else []
        if any(math.isnan(each.rms_error_percent) for each in self.comparisons):
            remarks.append(
                "A channel is flat or clipped throughout, so nothing in it could be compared. Choose with --channel."
            )
        elif any(math.isnan(each.mobility_error_percent) for each in self.comparisons):
            least_s = MOBILITY_SECONDS + 1 + math.ceil(ringing_s(self.profile))
            remarks.append(f"Mobility was not checked where it shows '-': that takes {least_s} s without clipping.")
        limits = f"{MAX_RMS_ERROR_PERCENT:g} % RMS and {MAX_MOBILITY_ERROR_PERCENT:g} % in mobility"
        return [*remarks, f"{'PASSED' if self.passed else 'FAILED'}: the limits against float64 are {limits}."]

    def summary(self) -> dict[str, Any]:
        """What `skna validate --json` prints."""
        comparisons = [dataclasses.asdict(each) | {"passed": each.passed} for each in self.comparisons]
        verdict = {"passed": self.passed, "profile_fault": self.profile_fault, "remarks": self.remarks}
        return verdict | profile_facts(self.profile) | {"comparisons": comparisons}

    @property
    def passed(self) -> bool:
        return self.profile_fault is None and all(comparison.passed for comparison in self.comparisons)


def validate_signals(
    signals: Sequence[Signal],
    profile: Profile,
    back_end: BackEnd = on_cmsis,
    progress: Progress | None = None,
    methods: Sequence[Method] = (),
) -> Validation:
    """`methods` are the published iSKNA and TVSKNA; by default, our float reference."""
    least_s = MIN_SECONDS + ringing_s(profile)
    for signal in signals:
        check_signal(signal, profile)
        if len(signal.samples) < least_s * signal.fs:
            raise SknaError(f"Channel '{signal.name}' is too short to validate. Give at least {least_s:g} s.")
    # The float chain takes its taps from a fresh design, so it cannot share a fault of the profile's.
    wanted = design_profile(ProfileSpec.of(profile), profile.name)
    methods = methods or (iskna, tvskna)
    results = [_channel(signal, profile, wanted, back_end, progress, methods) for signal in signals]
    worst = max(results, key=lambda result: np.nan_to_num(max(each.rms_error_percent for each in result[0])))
    comparisons = [comparison for pair, _ in results for comparison in pair]
    return Validation(_profile_fault(profile, wanted.profile), comparisons, worst[1], profile)


def _profile_fault(profile: Profile, wanted: Profile) -> str | None:
    try:
        profile.check()
    except ProfileError as error:
        return str(error)
    if profile.hash != wanted.hash:
        return f"Profile '{profile.name}' is not what its own settings design. Make it again with `skna coeffs`."
    return None


def _channel(
    recorded: Signal,
    profile: Profile,
    wanted: Design,
    back_end: BackEnd,
    progress: Progress | None,
    methods: Sequence[Method],
) -> tuple[list[Comparison], Traces]:
    rate = profile.rate_hz
    signal, clock = on_board_clock(recorded)
    samples = converter.resample_ideally(signal.samples, signal.fs, rate, bool(signal.converter))
    ideal = dataclasses.replace(signal, fs=rate, samples=samples, converter="")
    codes = to_codes(ideal, profile)
    board = features_of(codes, profile, back_end, progress)
    direct = features_of(to_codes(signal, profile), profile) if signal.fs > rate else None
    floats = float_chain.envelopes_uv(codes, profile.gain, wanted.profile, wanted.filters_uv)
    # A centred window at sample n ends half a window later, and the board has it after its filters' delay.
    lag = rate // BLOCKS_PER_S // 2 - 1 + profile.delay_samples
    bands = profile.iskna_band_hz, profile.tvskna_band_hz
    # The published method gets the same notches. They start at rest, so an offset would make them ring.
    notched = float_chain.notched(ideal.samples - ideal.samples[0], profile) if profile.notches else ideal.samples
    published = [
        np.roll(method(notched, rate, (band[0], band[1])), lag) for method, band in zip(methods, bands, strict=True)
    ]

    ends, clean = _row_ends(board, rate), board.flags[:, 0] == 0
    comparisons = []
    for feature, name in enumerate(FEATURES):
        fixed, exact = board.envelope_uv[clean, 0, feature], floats[feature][ends[clean]]
        windows = np.isfinite(board.mobility_per_s[:, 0, feature])
        mobility = _percent(board.mobility_per_s[windows, 0, feature], _mobility(floats[feature], ends[windows], rate))
        comparisons.append(
            Comparison(
                channel=signal.name,
                feature=name,
                mean_uv=_mean(fixed),
                rms_error_percent=100 * np.sqrt(_mean((fixed - exact) ** 2)) / (_mean(exact) or np.nan),
                mobility_error_percent=float(np.abs(mobility).max()) if mobility.size else np.nan,
                published=_agreement(board, feature, published[feature], rate),
                aliased=_agreement(direct, feature, published[feature], rate) if direct else None,
                flagged_percent=100 * _mean(~clean),
            )
        )
    on_rows = [np.column_stack(envelopes)[ends] for envelopes in (floats, published)]
    shown = np.where(clean[:, None], board.envelope_uv[:, 0], np.nan)
    return comparisons, Traces(recorded, board.time_s / clock + signal.start_s, shown, *on_rows)


def _row_ends(board: Features, rate_hz: int) -> np.ndarray:
    return np.arange(1, len(board.time_s) + 1) * (rate_hz // ROWS_PER_S) - 1


def _mobility(envelope: Floats, ends: np.ndarray, rate_hz: int) -> Floats:
    """Hjorth mobility in 1/s of the windows that end at `ends`, each with the step into its first sample."""
    windows = [envelope[end - MOBILITY_SECONDS * rate_hz : end + 1] for end in ends]
    with np.errstate(all="ignore"):
        return np.array([rate_hz * np.diff(window).std() / window[1:].std() for window in windows])


def _agreement(board: Features, feature: int, published: Floats, rate_hz: int) -> Agreement:
    ends = _row_ends(board, rate_hz)
    rows = (board.flags[:, 0] == 0) & (board.time_s > _EDGE_S) & (board.time_s < board.time_s[-1] - _EDGE_S)
    ours, theirs = board.envelope_uv[rows, 0, feature], published[ends[rows]]
    if not (ours.size and np.ptp(ours) and np.ptp(theirs)):
        return Agreement(np.nan, np.nan, np.nan)
    windows = rows & np.isfinite(board.mobility_per_s[:, 0, feature])
    mobilities = board.mobility_per_s[windows, 0, feature], _mobility(published, ends[windows], rate_hz)
    mobility = float(_percent(*map(np.median, mobilities))) if windows.any() else np.nan
    return Agreement(float(np.corrcoef(ours, theirs)[0, 1]), float(_percent(ours.mean(), theirs.mean())), mobility)


def _percent(value: ArrayLike, truth: ArrayLike) -> Floats:
    with np.errstate(all="ignore"):
        return 100 * (np.divide(value, truth) - 1)


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if values.size else np.nan
