import json
from pathlib import Path

import numpy as np
import pytest

import skna
import skna_coeffs
from skna.board.validation import validate_signals
from support import noise, peer_iskna, recording

OPTIONS = ("x.npy", "--fs", 1000, "--unit", "uV")
# The recordings are at 1 kHz. `test_wide_chain.py` has the profiles of 4 kHz.
SLOW_PROFILES = [name for name in skna_coeffs.names() if skna_coeffs.load(name).rate_hz <= 1000]


@pytest.mark.parametrize("name", ["ptb", "physio-resp", "neurokit", "noise"])
@pytest.mark.parametrize("profile_name", SLOW_PROFILES)
def test_accuracy_against_float_and_the_published_method(data, name, profile_name):
    result = validate_signals(recording(data, name), skna_coeffs.load(profile_name), methods=(peer_iskna, skna.tvskna))
    assert result.passed
    for each in result.comparisons:
        assert 0 < each.rms_error_percent <= 0.5
        assert 0 < each.mobility_error_percent <= 1
        assert each.published.r >= 0.98
        assert abs(each.published.mean_percent) <= 6
        assert abs(each.published.median_mobility_percent) <= 10


@pytest.mark.parametrize("rehash", [False, True])
@pytest.mark.parametrize("error", [1, 1500])
def test_a_corrupted_tap_fails(cli, profile, rehash, error):
    np.save("x.npy", noise(5, 8, 1000))
    fields = json.loads(Path(skna_coeffs.path_of(profile.name)).read_text())
    middle = len(profile.iskna_taps) // 2
    fields["iskna_taps"][middle] -= error * int(np.sign(fields["iskna_taps"][middle]))
    if rehash:
        fields["hash"] = skna_coeffs.Profile("", fields).content_hash()
    Path("bad.json").write_text(json.dumps(fields))
    result = cli("validate", *OPTIONS, "--profile", "bad.json", "--json")
    assert (result.status, result.json()["passed"]) == (1, False)
    # One unit is under the limits, so only the profile's own check sees it; the large error fails both.
    assert [each["passed"] for each in result.json()["comparisons"]] == [error == 1, True]


@pytest.mark.parametrize("level", [0, 200_000])
def test_nothing_to_compare_is_not_a_pass(cli, level):
    np.save("x.npy", np.full(8000, level))
    result = cli("validate", *OPTIONS)
    assert result.status == 1
    assert "flat or clipped throughout" in result.out


def test_aliasing_is_reported_apart(cli):
    np.save("x.npy", noise(5, 20, 1000))
    each = cli("validate", *OPTIONS, "--rate", 500, "--json").json()["comparisons"][0]
    assert each["aliased"]["r"] < 0.97 < each["published"]["r"]
    assert each["aliased"]["mean_percent"] > 3 > abs(each["published"]["mean_percent"])


def test_a_second_figure_does_not_replace_the_first(cli):
    np.save("x.npy", noise(5, 5, 1000))
    assert [cli("validate", *OPTIONS).status for _ in range(2)] == [0, 0]
    assert sorted(path.name for path in Path().glob("*.png")) == ["x_validation-2.png", "x_validation.png"]
