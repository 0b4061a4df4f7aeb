"""The choices of an analysis. A report lists them all."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from skna.core import MIN_RATE_HZ, Band, SknaError, check_band, default_bands
from skna.heart import Heart

PAPERS_RATE_HZ = 4000
_CHOICES = {"method": ("analytic", "vfcdm"), "smoothing": ("mean", "leaky"), "entropy": ("basic", "sweep", "none")}


@dataclass(frozen=True)
class Settings:
    resample_hz: float | None = None  # by default, a faster recording comes down to the papers' rate
    iskna_band_hz: Band | None = None
    tvskna_band_hz: Band | None = None  # in place of the rate's TVSKNA 1 to 3
    method: str = "analytic"
    smoothing: str = "mean"
    notch: bool = True
    notch_q: float | None = None
    entropy: str = "basic"
    pdm_window_s: int = Heart.PDM_WINDOW_S
    ectopic: str = "adaptive"

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise SknaError(f"There is no {name} '{getattr(self, name)}'. Use one of: {', '.join(choices)}.")
        Heart.check(self.ectopic, self.pdm_window_s)
        if self.resample_hz is not None and not MIN_RATE_HZ <= self.resample_hz < math.inf:
            raise SknaError(f"At {self.resample_hz:g} Hz there is no SKNA. Give --resample {MIN_RATE_HZ} or more.")
        if self.notch_q is not None and not 5 <= self.notch_q < math.inf:
            raise SknaError(f"A notch cannot have a Q of {self.notch_q:g}. Give 5 or more; the papers use 30.")

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Settings":
        """From options that are named as the flags are: like the fields, but without their units."""
        known = {field.name.removesuffix("_hz").removesuffix("_s"): field.name for field in fields(cls)}
        if unknown := [name for name in options if name not in known]:
            raise SknaError(f"There is no option '{unknown[0]}'. Those of the method are: {', '.join(known)}.")
        # A band may come as a list, but it is a key of caches.
        values: Any = {known[name]: tuple(each) if isinstance(each, list) else each for name, each in options.items()}
        return cls(**values)

    def rate_for(self, fs: float) -> float:
        if self.resample_hz and self.resample_hz > 1.03 * fs:
            raise SknaError(f"Resampling from {fs:g} up to {self.resample_hz:g} Hz adds nothing. Give a lower rate.")
        return self.resample_hz or (PAPERS_RATE_HZ if fs > 1.03 * PAPERS_RATE_HZ else fs)

    def bands_for(self, rate_hz: float) -> dict[str, Band]:
        """By the name of the envelope."""
        usual = default_bands(rate_hz)
        tvskna = [self.tvskna_band_hz] if self.tvskna_band_hz else usual.tvskna_hz
        bands = {"iskna": self.iskna_band_hz or usual.iskna_hz} | {f"tvskna{n}": b for n, b in enumerate(tvskna, 1)}
        for band in bands.values():
            check_band(band, rate_hz)
        return bands
