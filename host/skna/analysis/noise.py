"""The amplifier's own noise: its share of each mean, and the mean without it. Noise adds in power."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from skna.analysis.indices import Index
from skna.analysis.results import ChannelResult
from skna.analysis.verdicts import Finding
from skna.board import NOISE_UV, droop
from skna.core import Band, Floats, Signal, SknaError
from skna.nerve import band_pass

Measured = Sequence[tuple[Signal, ChannelResult]]  # the channels of a recording of noise alone
_UNKNOWN = "no noise floor was given"
_MOST_SHARE = 0.5
_SAME_RATE = 0.03
_QUIETEST_GAIN = 24


@dataclass(frozen=True)
class _Floor:
    means: dict[str, float]  # that noise alone gives, by band
    source: str
    why_not: str = _UNKNOWN  # for the other bands


def add_noise_floor(result: ChannelResult, signal: Signal, given: float | Measured | None, method: str) -> None:
    """A number is the floor's aSKNA. With nothing given, our own boards have that of the data sheet."""
    if isinstance(given, Sequence):
        floor = _measured(result, signal, given)
    else:
        floor = _from_data_sheet(result, signal) if given is None else _from_number(result, signal, given)
        if floor.means and method == "vfcdm" and not signal.kind:
            floor = _Floor({"iskna": floor.means["iskna"]}, floor.source, "VFCDM needs a recording of the noise floor")
    whole = result.segments[0]
    for name in result.bands_hz or floor.means:
        whole.indices.append(Index.of(name, "noise_floor", floor.means.get(name, math.nan), result.unit, floor.why_not))
    for each in result.segments if floor.means else [whole]:
        means = [index for index in each.indices if index.name == "mean"]
        each.indices += [index for mean in means for index in _without(floor, mean)]
    if floor.means:
        result.steps.append(f"noise floor from {floor.source}")
    share = result.whole(result.best_iskna, "noise_share")
    if share > _MOST_SHARE:
        text = f"The noise floor is {share:.0%} of aSKNA's power, so a true change reads far smaller than it is. "
        result.findings.append(Finding("noise-floor", "caution", text + "See the corrected means."))


def _without(floor: _Floor, mean: Index) -> tuple[Index, Index]:
    noise = floor.means.get(mean.envelope.partition("_")[0], math.nan)
    why_not = floor.why_not if math.isnan(noise) else mean.note or "it is no higher than the noise floor"
    share = (noise / mean.value) ** 2 if mean.value > 0 else math.nan
    corrected = mean.value * math.sqrt(1 - share) if share < 1 else math.nan
    return (
        Index.of(mean.envelope, "noise_share", share, "", why_not),
        Index.of(mean.envelope, "corrected_mean", corrected, mean.unit, why_not),
    )


def _from_number(result: ChannelResult, signal: Signal, askna: float) -> _Floor:
    """The other bands take the noise to be white."""
    white = _means(result, signal, np.ones_like) or {"iskna": 1.0}
    means = {name: askna * mean / white["iskna"] for name, mean in white.items()}
    return _Floor(means, f"the aSKNA given, {askna:g}", "the board's bands are unknown")


def _from_data_sheet(result: ChannelResult, signal: Signal) -> _Floor:
    """Ref: TI SBAS499C, §8.1. It is the converter alone: electrodes and skin add to it."""
    set_hz = signal.acquisition.rate_hz or signal.fs
    rate_hz = next((rate for rate in NOISE_UV if abs(set_hz / rate - 1) < _SAME_RATE), None)
    gain = signal.acquisition.gain or _QUIETEST_GAIN
    is_ads1299 = signal.converter or (signal.kind and not signal.acquisition.on_host)
    if not is_ads1299 or rate_hz is None or gain not in NOISE_UV[rate_hz]:
        return _Floor({}, "")
    converter_hz = rate_hz if signal.kind else signal.fs

    def density(f_hz: Floats) -> Floats:
        """White noise through the sinc³, with all that folds down, and then with the droop undone."""
        turns = 2 * np.pi * f_hz / converter_hz
        shape = 1 + (52 * np.cos(turns) + 2 * np.cos(2 * turns)) / 66
        return NOISE_UV[rate_hz][gain] ** 2 * 2 / converter_hz * shape / droop(f_hz, converter_hz) ** 2

    at = f"at gain {gain}" if signal.acquisition.gain else "at its quietest gain, as the file names none"
    return _Floor(_means(result, signal, density), f"the ADS1299's data sheet, {at}")


def _means(result: ChannelResult, signal: Signal, density: Callable[[Floats], Floats]) -> dict[str, float]:
    """Of Gaussian noise with this power per Hz: rectified for iSKNA, and its analytic amplitude for TVSKNA."""
    rate_hz = signal.acquisition.rate_hz if signal.kind else result.rate_hz
    if rate_hz is None:
        return {}

    def rms(band: Band) -> float:
        taps = band_pass(rate_hz, band)
        f_hz = fft.rfftfreq(2 * len(taps), 1 / rate_hz)
        return math.sqrt(np.abs(fft.rfft(taps, 2 * len(taps))) ** 2 @ density(f_hz) * f_hz[1])

    return {
        name: rms(band) * math.sqrt(2 / math.pi if name == "iskna" else math.pi / 2)
        for name, band in result.bands_hz.items()
    }


def _measured(result: ChannelResult, signal: Signal, channels: Measured) -> _Floor:
    """From the channel of the same name, or else from the only one that was recorded alike."""
    remedy = "Record shorted inputs or a dummy load with the same settings, or give --noise-floor a number."
    alike = [(source, each) for source, each in channels if _recorded_alike(result, signal, each, source)]
    named = [(source, each) for source, each in alike if each.name == result.name]
    if not alike:
        raise SknaError(
            f"No channel of the noise floor has the unit, rate, bands and gain of '{result.name}'. {remedy}"
        )
    if len(named or alike) > 1:
        raise SknaError(f"The noise floor has several channels, and none is named '{result.name}'. {remedy}")
    ((source, noise),) = named or alike
    if noise.has_heartbeat or source.acquisition.input == "test" or not noise.whole("iskna") > 0:
        cause = "a heartbeat" if noise.has_heartbeat else "the test signal, or no usable samples"
        raise SknaError(f"Channel '{noise.name}' of the noise floor holds {cause}. {remedy}")
    means = {name: noise.whole(name) for name in result.bands_hz or ("iskna", "tvskna1")}
    return _Floor(
        means, f"channel {noise.name} of the {'simulated ' if source.acquisition.simulated else ''}recording given"
    )


def _recorded_alike(result: ChannelResult, signal: Signal, other: ChannelResult, other_signal: Signal) -> bool:
    gains = {each.acquisition.gain for each in (signal, other_signal)} - {None}
    same_rate = abs(other.fs / result.fs - 1) < 2 * _SAME_RATE
    return same_rate and len(gains) < 2 and (other.unit, other.bands_hz) == (result.unit, result.bands_hz)
