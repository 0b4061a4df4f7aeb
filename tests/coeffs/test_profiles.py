import json
from pathlib import Path

import numpy as np
import pytest

import skna_coeffs
from skna_coeffs import Profile, ProfileError


def fields():
    return json.loads(Path(skna_coeffs.path_of("1000hz_160_480")).read_text())


def test_every_band_of_the_method_is_shipped():
    shipped = {(p.rate_hz, *p.iskna_band_hz, *p.tvskna_band_hz) for p in map(skna_coeffs.load, skna_coeffs.names())}
    assert shipped == {
        (1000, 250, 480, 160, 480),
        (1000, 250, 480, 240, 480),
        (1000, 250, 480, 360, 480),
        (500, 150, 240, 160, 240),
        (4000, 500, 1000, 160, 1120),
        (4000, 500, 1000, 320, 1120),
        (4000, 500, 1000, 480, 1120),
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"step_pv": 2290}, "does not match its hash"),
        ({"format": 3}, "has format 3"),
        ({"iskna_taps": None}, "no whole numbers under 'iskna_taps'"),
        ({"gain": 24.0}, "no whole numbers under 'gain'"),
    ],
)
def test_a_changed_file_is_refused(tmp_path, change, message):
    path = tmp_path / "own.json"
    path.write_text(json.dumps(fields() | change))
    with pytest.raises(ProfileError, match=message):
        skna_coeffs.load(str(path))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"iskna_taps": [500] * 79}, "could overflow"),
        ({"iskna_taps": [1] + [0] * 78}, "linear phase"),
        ({"iskna_taps": [1] * 75}, "out of range"),
        ({"iskna_factor": 16384}, "out of range"),
        ({"hum_tap": -512}, "out of range"),
    ],
)
def test_a_right_hash_does_not_make_unsafe_taps_acceptable(change, message):
    profile = Profile("own", fields() | change)
    profile.hash = profile.content_hash()
    with pytest.raises(ProfileError, match=message):
        profile.check()


@pytest.mark.parametrize("content", [b"", b"[1]", b"{", b"\xff\xfe"])
def test_other_files_are_not_profiles(tmp_path, content):
    (tmp_path / "own.json").write_bytes(content)
    with pytest.raises(ProfileError, match="not a profile"):
        skna_coeffs.load(str(tmp_path / "own.json"))


def test_a_stored_profile_of_format_1_still_opens_and_validates(cli):
    """The file is frozen: never make it again."""
    np.save("x.npy", np.random.default_rng(0).normal(0, 5, 7000))
    stored = Path(__file__).with_name("format_1.json")
    assert cli("validate", "x.npy", "--fs", 1000, "--unit", "uV", "--profile", stored, "--json").json()["passed"]
