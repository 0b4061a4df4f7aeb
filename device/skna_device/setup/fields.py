"""The settings and the profile of a request. Each becomes the attributes of a plain object, so this code can go."""

import skna_coeffs
from skna_device.refusal import Refusal
from skna_device.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def read_settings(request: "dict[str, Any]", into: "Any") -> "Any":
    for key, value in Settings(request).__dict__.items():
        setattr(into, key, value)
    return into


def read_profile(request: "dict[str, Any]", into: "Any") -> "Any":
    """One on the board, by rate or name; or the contents of a profile file."""
    try:
        profile = _load(request.get("profile", 1000))
    except skna_coeffs.ProfileError as error:
        raise Refusal(str(error))
    into.name, into.hash, into.notches = profile.name, profile.hash, ()
    for key, value in profile.fields():
        setattr(into, key, value)
    return into


def _load(source: "Any") -> skna_coeffs.Profile:
    if isinstance(source, dict):
        profile = skna_coeffs.Profile("from the host", source)
        profile.check()
        return profile
    if type(source) is not int and source not in skna_coeffs.names():
        raise Refusal("The board has no such profile. It has: %s." % ", ".join(skna_coeffs.names()))
    return skna_coeffs.load(source)
