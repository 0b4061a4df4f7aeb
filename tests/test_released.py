"""The two promises: programs written for a release keep working, and what it stored still opens.

`../shared/released` has each release's names and files. `released/` beside this has what `released_support` gave on it.
"""

import dataclasses
import importlib
import inspect
import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import released_support
import skna
import skna_coeffs
from skna_device.boards import config
from skna_sim.board import SimulatedBoard
from skna_sim.cable import SimulatedCable

PINNED = {path.stem: json.loads(path.read_text()) for path in Path(__file__).with_name("released").glob("*.json")}


@pytest.fixture(params=PINNED)
def release(request, data):
    return data.with_name("released") / request.param


def is_offered(entry):
    if entry.startswith("skna "):
        _, name, flag = entry.split()
        options = released_support.commands()[name].params
        return flag == "--help" or any(flag in (*each.opts, *each.secondary_opts) for each in options)
    path, argument, place = re.fullmatch(r"([\w.]+)(?:\((\w+)(?: at (\d+))?\))?", entry).groups()
    package, name, *member = path.split(".")
    module = importlib.import_module(package)
    if name not in module.__all__:
        return False
    found = getattr(module, name)
    if member:
        fields = [each.name for each in dataclasses.fields(found)] if dataclasses.is_dataclass(found) else []
        return member[0] in (*fields, *dir(found))
    if not argument:
        return True
    parameters = inspect.signature(found).parameters
    by_place = [each.name for each in parameters.values() if each.kind is each.POSITIONAL_OR_KEYWORD]
    return argument in parameters if place is None else by_place[int(place) : int(place) + 1] == [argument]


def test_its_names_arguments_and_flags_are_still_there(release):
    surface = json.loads((release / "surface.json").read_text())
    gone = ["skna run --gone", "skna.gone", "skna.Signal.gone", "skna.read(gone)", "skna.read(fs at 2)"]
    assert [entry for entry in [*surface, *gone] if not is_offered(entry)] == gone


@pytest.mark.parametrize("name", PINNED)
def test_its_defaults_are_the_same(name):
    pinned, today = PINNED[name]["defaults"], released_support.defaults()
    assert {key: today.get(key) for key in pinned} == pinned


def test_its_columns_row_names_and_json_keys_are_still_there(release, cli, micropython):
    today = released_support.outputs(lambda *words: cli(*words).json(), release.parents[1], release)
    missing = {name: set(names) - set(today[name]) for name, names in PINNED[release.name]["outputs"].items()}
    assert {name: names for name, names in missing.items() if names} == {}


def test_its_recordings_and_card_log_open_with_the_same_values(release, cli):
    for name, expected in json.loads((release / "expected.json").read_text()).items():
        path = release / name
        if path.suffix == ".log":
            assert cli("export", path, "--out", "log.xdf").status == 0
            path = Path("log.xdf")
        recording = skna.read(path)
        assert [[round(each.time_s, 3), each.label] for each in recording.events] == expected["events"]
        assert [signal.name for signal in recording] == list(expected["signals"])
        for signal in recording:
            found = {"samples": len(signal.samples), "sum": np.nansum(signal.samples)}
            assert found == pytest.approx(expected["signals"][signal.name], rel=1e-12), (name, signal.name)


def test_its_profile_is_whole_and_still_validates(release, data):
    stored = json.loads((release / "profile.json").read_text())
    profile = skna_coeffs.load(str(release / "profile.json"))
    assert dict(profile.fields(), hash=profile.hash) == stored and profile.notches
    assert skna.validate(data / "ptb/s0010_re", channel="vx", profile=release / "profile.json").passed


def test_a_board_takes_its_configuration_and_its_profile(release, micropython, tmp_path):
    text = (release / "skna.json").read_text()
    assert config.parse(text).items() >= json.loads(text).items()
    link = SimulatedCable(SimulatedBoard(config=json.loads(text)))
    with skna.record(tmp_path / "a.xdf", link, seconds=2, profile=str(release / "profile.json")) as recorder:
        recorder.wait()
    assert recorder.boards[0].samples_lost == 0 and recorder.boards[0].battery_mv > 3000


def test_its_manifest_gives_the_intervals_of_its_files(release, data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", skna.SknaWarning)
        result = skna.run_study(release / "manifest.csv", control="sitting", jobs=1)
    means = result.indices[result.indices["index"] == "heart_mean_rr_ms"]
    files = [f"{row.subject}_{row.condition}_cs.tsv" for row in means.itertuples()]
    expected_ms = [4 * np.diff(np.loadtxt(data / "gudb-beats" / name)).mean() for name in files]
    assert len(means) == 12 and means.value.tolist() == pytest.approx(expected_ms, rel=0.02)
