"""The small types and rules that every room shares: signals and recordings, errors, and the bands of SKNA."""

from typing import TYPE_CHECKING

from skna._faces import lazy_face

if TYPE_CHECKING:
    from skna.core.bands import BANDS, MIN_RATE_HZ, Band, check_band, check_rate, default_bands
    from skna.core.checks import Floats, as_series
    from skna.core.errors import SknaError, SknaWarning, collected_warnings, require, warn
    from skna.core.recording import (
        MICROVOLTS,
        Acquisition,
        Channels,
        Event,
        Recording,
        Signal,
        channel_list,
        pick,
        pick_voltages,
        stretches,
    )
    from skna.core.spectrum import density, frame_spectra
else:
    __getattr__, __dir__ = lazy_face(__name__)

__all__ = [
    "BANDS",
    "MICROVOLTS",
    "MIN_RATE_HZ",
    "Acquisition",
    "Band",
    "Channels",
    "Event",
    "Floats",
    "Recording",
    "Signal",
    "SknaError",
    "SknaWarning",
    "as_series",
    "channel_list",
    "check_band",
    "check_rate",
    "collected_warnings",
    "default_bands",
    "density",
    "frame_spectra",
    "pick",
    "pick_voltages",
    "require",
    "stretches",
    "warn",
]
