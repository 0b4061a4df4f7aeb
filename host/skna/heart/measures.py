"""All that is measured of one heart, in any stretch of its time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from skna.core import Floats, Signal
from skna.heart import modes, prsa, repolarization
from skna.heart.beat_series import BeatSeries
from skna.heart.intervals import check_rule
from skna.heart.modes import Pdm
from skna.heart.repolarization import Prd
from skna.heart.rhythms import NO_BREATHING_RATE, breathing_bpm
from skna.heart.t_waves import TWaves, angles_deg, measure_t_waves
from skna.heart.variability import HF_HZ, NO_SPECTRUM, Hrv, Spectrum, measure_hrv, rr_spectrum
from skna.heart.vcg import Leads

_TOO_FEW = "too few normal beats"
_WINDOW_SLACK_S = 1


@dataclass(frozen=True, eq=False)
class Measures:
    hrv: Hrv
    spectrum: Spectrum
    dc_ms: float
    dc_curve: prsa.PrsaCurve
    prd: Prd | None  # None without the leads for it
    breathing_bpm: float | None
    pdm: Pdm
    pdm_window_s: int

    def values(self) -> Iterator[tuple[str, str, float, str]]:
        """The group, name and value of each index, and a note: why it is NaN, or that it is experimental."""
        for name, value, why_not in self._of_the_heart():
            yield "heart", name, float(value), why_not if math.isnan(value) else ""
        shares = {name: value for name, value in vars(self.pdm).items() if name.endswith("_percent")}
        for name, value in (vars(self.pdm.features) | shares).items():
            yield "pdm", name, value, modes.no_window(self.pdm_window_s) if math.isnan(value) else self.pdm.note

    def breathes_outside_hf(self) -> bool:
        rate_hz = math.nan if self.breathing_bpm is None else self.breathing_bpm / 60
        return rate_hz < HF_HZ[0] or rate_hz > HF_HZ[1]

    def _of_the_heart(self) -> Iterator[tuple[str, float, str]]:
        for name, value in vars(self.hrv).items():
            yield name, value, NO_SPECTRUM if name.startswith(("lf_", "hf_", "bridged_")) else _TOO_FEW
        yield "dc_ms", self.dc_ms, prsa.NO_DC_ANCHOR
        if prd := self.prd:
            yield "t_angle_deg", prd.t_angle_deg, _TOO_FEW
            yield "t_angle_noise_deg", prd.t_angle_noise_deg, _TOO_FEW
            yield "prd_deg", prd.prd_deg, repolarization.NO_ANCHOR
            yield "prd_noise_deg", prd.noise_deg, repolarization.NO_ANCHOR
            yield "prd_noise_limit_deg", prd.noise_limit_deg, repolarization.NO_ANCHOR
        if self.breathing_bpm is not None:
            yield "breathing_bpm", self.breathing_bpm, NO_BREATHING_RATE


class Heart:
    """What takes the whole recording is done once, here."""

    PDM_WINDOW_S = modes.WINDOW_S

    def __init__(
        self,
        beats: BeatSeries,
        span_s: tuple[float, float],
        pdm_window_s: int,
        leads: Leads | None,
        breathing: Signal | None,
    ) -> None:
        self.untrusted_spans_s = beats.untrusted_spans_s(*span_s)
        self._intervals, self._breathing, self._pdm_window_s = beats.intervals, breathing, pdm_window_s
        self._windows = modes.pdm_windows(beats.intervals, pdm_window_s)
        self._window_starts_s = np.array([window.start_s for window in self._windows])
        self._waves: TWaves | None = None
        self.loop_uv: Floats | None = None
        self.angles_deg: Floats | None = None
        if leads:
            self._waves, self.loop_uv = measure_t_waves(leads, beats)
            self.angles_deg = angles_deg(self._waves.vectors_uv)

    @staticmethod
    def check(ectopic: str, pdm_window_s: int) -> None:
        """Refuse wrong settings before any work."""
        check_rule(ectopic)
        modes.check_pdm_window(pdm_window_s)

    def measure(self, start_s: float, end_s: float) -> Measures:
        part = self._intervals.part_within(start_s, end_s)
        intervals = self._intervals[part]
        spectrum = rr_spectrum(intervals)
        dc_ms, dc_curve = prsa.deceleration(intervals)
        untrusted_s = float(np.diff(self.untrusted_spans_s.clip(start_s, end_s)).sum())
        waves = self._waves[part.start : part.stop + 1] if self._waves else None
        return Measures(
            hrv=measure_hrv(intervals, spectrum, end_s - start_s, untrusted_s),
            spectrum=spectrum,
            dc_ms=dc_ms,
            dc_curve=dc_curve,
            prd=repolarization.measure_prd(waves, intervals) if waves else None,
            breathing_bpm=breathing_bpm(self._breathing, start_s, end_s) if self._breathing else None,
            pdm=modes.summarise(self._windows_within(start_s, end_s), end_s - start_s),
            pdm_window_s=self._pdm_window_s,
        )

    def _windows_within(self, start_s: float, end_s: float) -> list[modes.PdmWindow]:
        earliest_s, latest_s = start_s - _WINDOW_SLACK_S, end_s + _WINDOW_SLACK_S - self._pdm_window_s
        return self._windows[slice(*np.searchsorted(self._window_starts_s, [earliest_s, latest_s]))]
