"""Profile files: write them, check the shipped ones, and state their headroom."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import skna_coeffs
from skna.board import converter
from skna.board.filter_design import design_profile, shipped_specs
from skna.board.widths import Widths
from skna.io import replacing
from skna_coeffs import Profile
from skna_device.dsp.chain import BLOCKS_PER_S
from skna_device.dsp.notches import ringing_blocks


@dataclass(frozen=True)
class Headroom:
    """Bounds that hold for every input, worked out from the taps."""

    accumulator: float  # the most of its 32 bits that any filter can use, as a fraction
    output: float  # likewise of its q15 output
    range_uv: float
    offset_mv: float


def headroom(profile: Profile) -> Headroom:
    filters = profile.iskna_taps, profile.tvskna_i_taps, profile.tvskna_q_taps
    worst = max(sum(map(abs, taps)) for taps in filters) * 2**15
    return Headroom(
        accumulator=worst / 2**31,
        output=worst / 2**30,
        range_uv=Widths.at(profile.rate_hz).most_magnitude * profile.step_pv / 1e6,
        offset_mv=converter.MAX_CODE * converter.step_uv(profile.gain) / 1e3,
    )


def ringing_s(profile: Profile) -> float:
    """How much longer the notches make each flag last."""
    return ringing_blocks(profile) / BLOCKS_PER_S if profile.notches else 0


def profile_facts(profile: Profile) -> dict[str, Any]:
    """What a result says of the profile that made it."""
    bands = "iSKNA {}-{} Hz, TVSKNA {}-{} Hz".format(*profile.iskna_band_hz, *profile.tvskna_band_hz)
    notches = f", {len(profile.notches)} notches" if profile.notches else ""
    return {
        "profile": profile.name,
        "profile_hash": profile.hash,
        "rate_hz": profile.rate_hz,
        "description": f"Profile {profile.name}: {profile.rate_hz} Hz, gain {profile.gain}, {bands}{notches}",
    }


def profile_json(profile: Profile) -> str:
    fields = [*profile.fields(), ("hash", profile.hash)]
    return "{\n" + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in fields) + "\n}\n"


def save_profile(profile: Profile, path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_text(profile_json(profile), newline="\n")


def stale_profiles() -> dict[Path, Profile]:
    """The shipped files that are missing or differ from today's design, each with what it should hold."""
    wanted = {
        Path(skna_coeffs.path_of(name)): design_profile(spec, name).profile for name, spec in shipped_specs().items()
    }
    return {
        path: profile
        for path, profile in wanted.items()
        if not path.is_file() or path.read_text(errors="replace") != profile_json(profile)
    }
