"""Profiles: the integer coefficients of the board's chain. The board and the host both run this module."""

import binascii
import hashlib
import json
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

__all__ = ["Profile", "ProfileError", "load", "names"]

RATES_HZ = (1000, 500, 4000)  # the first two are defaults, in this order
# Format 2 has the same fields, but another pre-filter. A release that lacks it must not run such taps.
FORMATS = {1000: 1, 500: 1, 4000: 2}
GAINS = (1, 2, 4, 6, 8, 12, 24)
MAX_TAPS = 255
# With inputs up to 2^15, such a filter neither wraps its 32-bit accumulator nor saturates its output.
MAX_TAP_SUM = 32767
# Keeps the products in the kernels within 31 bits.
MAX_FACTOR = 16383

_DEFAULTS = {1000: "1000hz_160_480", 500: "500hz_160_240", 4000: "4000hz_160_1120"}
_NUMBERS = (
    "format",
    "rate_hz",
    "gain",
    "range_uv",
    "step_pv",
    "delay_samples",
    "hum_tap",
    "iskna_factor",
    "tvskna_factor",
)
_LISTS = ("iskna_band_hz", "tvskna_band_hz", "iskna_taps", "tvskna_i_taps", "tvskna_q_taps")
_FOLDER = __file__[: -len(__file__.replace("\\", "/").split("/")[-1])]


class ProfileError(ValueError):
    """A profile is missing, damaged or unsafe to run."""


class Profile:
    """The contents of one profile file; `docs/profiles.md` describes each field."""

    format: int
    rate_hz: int
    gain: int
    range_uv: int
    step_pv: int
    delay_samples: int
    hum_tap: int
    iskna_factor: int
    tvskna_factor: int
    iskna_band_hz: "list[int]"
    tvskna_band_hz: "list[int]"
    iskna_taps: "list[int]"
    tvskna_i_taps: "list[int]"
    tvskna_q_taps: "list[int]"
    notches: "Sequence[Sequence[int]]" = ()

    def __init__(self, name: str, fields: "dict[str, Any]") -> None:
        self.name = name
        if fields.get("format") not in (1, 2):
            raise self._error("has format %r, and this release reads formats 1 and 2" % fields.get("format"))
        for key in _NUMBERS + _LISTS:
            value = fields.get(key)
            items = value if key in _LISTS else [value]
            if not isinstance(items, list) or not all(type(item) is int for item in items):
                raise self._error("has no whole numbers under '%s'" % key)
            setattr(self, key, value)
        if "notches" in fields:
            self.notches = fields["notches"]
        self.hash: str = fields.get("hash", "")

    def fields(self) -> "list[tuple[str, Any]]":
        """Everything that the hash covers, in the file's order."""
        return [(key, getattr(self, key)) for key in _NUMBERS + _LISTS + (("notches",) if self.notches else ())]

    def content_hash(self) -> str:
        digest = hashlib.sha256()
        for key, value in self.fields():
            digest.update(("%s=%s;" % (key, value)).encode())
        return binascii.hexlify(digest.digest()[:8]).decode()

    def check(self) -> None:
        """Raise ProfileError unless the content matches its hash and no kernel can overflow on it."""
        if self.content_hash() != self.hash:
            raise self._error("does not match its hash, so it was edited or damaged")
        self._check(True)

    def check_shape(self) -> None:
        """Raise ProfileError unless the kernels can run on it at all."""
        self._check(False)

    def _check(self, whole: bool) -> None:
        from skna_coeffs.limits import fault

        found = fault(self, whole)
        if found:
            raise self._error(found)

    def _error(self, fault: str) -> ProfileError:
        return ProfileError("Profile '%s' %s. Make it again with `skna coeffs`." % (self.name, fault))


def names() -> "list[str]":
    """The profiles that lie beside this module."""
    return sorted(file[:-5] for file in os.listdir(_FOLDER[:-1]) if file.endswith(".json"))


def path_of(name: str) -> str:
    return name if name.endswith(".json") else _FOLDER + name + ".json"


def load(source: "int | str", check: bool = True) -> Profile:
    """Read a profile: the default one of a rate in Hz, one of `names()`, or the path of a .json file."""
    if isinstance(source, int):
        if source not in _DEFAULTS:
            raise ProfileError("The board runs at 4000, 1000 or 500 Hz, not at %d. Choose one of those." % source)
        source = _DEFAULTS[source]
    try:
        with open(path_of(source)) as file:
            fields = json.load(file)
    except OSError:
        raise ProfileError("No profile '%s'. Give a .json file or one of: %s." % (source, ", ".join(names())))
    except ValueError:
        fields = None
    if not isinstance(fields, dict):
        raise ProfileError("'%s' is not a profile. Make one with `skna coeffs`." % source)
    name = source.replace("\\", "/").split("/")[-1]
    profile = Profile(name[:-5] if name.endswith(".json") else name, fields)
    if check:
        profile.check()
    else:
        profile.check_shape()
    return profile
