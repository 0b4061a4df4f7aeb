"""Settings in the lines above a table, such as BioSPPy's `# Sampling Rate (Hz):= 1000.00`."""

import re
from dataclasses import dataclass

import numpy as np

from skna.core import Floats
from skna.io.units import COUNTS, microvolts_per

_SETTING = re.compile(r'[\s"#%/]*([^:=,;\t"]+?)[\s"]*(?:[:=]+[,;]?|[,;\t])[\s"]*(.*?)[\s",;]*')
_RATE_NAME = re.compile(r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|fs)[ _(\[]*(k?hz)?[)\]]?")
# "1,000" and "1.000" may each be one or a thousand, so neither is taken.
_RATE = re.compile(r"(?!\d{1,3}[.,]\d{3}(?!\d))(\d+(?:[.,]\d*)?)\s*(k?hz|hertz|sps|samples/s(?:ec)?)?")


@dataclass(frozen=True)
class Stated:
    fs: float | None
    labels: list[str]
    unit: str
    has_resolution: bool

    def unit_of(self, samples: Floats) -> str:
        """Whole numbers from a converter of stated resolution are counts."""
        if not self.unit and self.has_resolution and not np.any(samples % 1 > 0):
            return COUNTS
        return self.unit


def is_setting(line: str) -> bool:
    """Whether it gives the rate or the unit, and so names no column."""
    stated = parse([line])
    return bool(stated.fs or stated.unit)


def parse(lines: list[str]) -> Stated:
    settings = {match[1].lower(): match[2] for line in lines if (match := _SETTING.fullmatch(line))}
    fs = None
    for key, value in settings.items():
        if (name := _RATE_NAME.fullmatch(key)) and (rate := _RATE.fullmatch(value.lower())):
            fs = float(rate[1].replace(",", ".")) * (1000 if "khz" in (name[1], rate[2]) else 1)
    unit = settings.get("units") or settings.get("unit", "")
    labels = settings["labels"].split("\t") if "labels" in settings else []
    return Stated(fs, labels, unit if microvolts_per(unit) or unit == COUNTS else "", "resolution" in settings)
