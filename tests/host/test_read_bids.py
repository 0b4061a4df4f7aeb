"""BIDS physiological recordings, laid out as the specification's examples are."""

import gzip
import json

import numpy as np
import pytest

import skna
from skna.studies.cache import content_digest

pytestmark = pytest.mark.filterwarnings("error::skna.SknaWarning")
SIDECAR = {
    "SamplingFrequency": 100,
    "StartTime": -22.5,
    "Columns": ["timestamp", "cardiac", "trigger"],
    "cardiac": {"Units": "mV", "Description": "ECG, lead II"},
    "timestamp": {"Units": "ms"},
}
ROWS = "5000\t0.25\t0\n5010\tn/a\t0\n5020\t-0.5\t1\n5030\t1\t0\n"
STEM = "sub-01/ses-1/beh/sub-01_ses-1_task-cold"


@pytest.fixture
def dataset(tmp_path):
    def write(files):
        for name, content in ({"dataset_description.json": {}, f"{STEM}_physio.tsv.gz": ROWS} | files).items():
            text = (content if isinstance(content, str) else json.dumps(content)).encode()
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(gzip.compress(text, mtime=0) if name.endswith(".gz") else text)
        return tmp_path / f"{STEM}_physio.tsv.gz"

    return write


@pytest.mark.parametrize("heading", ["", "timestamp\tcardiac\ttrigger\n"])
def test_the_sidecar_gives_names_units_rate_and_start(dataset, heading):
    path = dataset({f"{STEM}_physio.json": SIDECAR, f"{STEM}_physio.tsv.gz": heading + ROWS})
    for named in (path, path.with_name(path.name.replace(".tsv.gz", ".json"))):
        cardiac, trigger = skna.read(named)
        assert (cardiac.name, cardiac.fs, cardiac.start_s, cardiac.modality) == ("cardiac", 100, -22.5, "ECG")
        np.testing.assert_array_equal(cardiac.samples, [250, np.nan, -500, 1000])
        assert trigger.unit == ""


def test_sidecars_are_inherited_and_the_nearest_wins(dataset):
    path = dataset(
        {
            "physio.json": SIDECAR | {"StartTime": 1},
            "task-other_physio.json": {"SamplingFrequency": 7},
            "sub-01/sub-01_task-cold_physio.json": {"StartTime": 2},
            "sub-01/sub-01_task-cold_stim.json": {"StartTime": 3},
        }
    )
    assert (skna.read(path)[0].fs, skna.read(path)[0].start_s) == (100, 2)


@pytest.mark.parametrize(("source", "onsets"), [("timestamp", (4970, 5020)), ("n/a", (-3, 2))])
def test_the_tasks_events_and_the_devices(dataset, source, onsets):
    path = dataset(
        {
            f"{STEM}_physio.json": SIDECAR,
            f"{STEM}_events.tsv": 'onset\tduration\ttrial_type\n4.5\t1\t"cold\tleft"\nn/a\t1\tlost\n6\t0\tn/a\n',
            f"{STEM}_physioevents.json": {"Columns": ["onset", "message"], "OnsetSource": source},
            f"{STEM}_physioevents.tsv.gz": "{}\tReady\n{}\tGo\n".format(*onsets),
        }
    )
    events = [(round(event.time_s, 6), event.label) for event in skna.read(path).events]
    assert events == [(-22.53, "Ready"), (-22.48, "Go"), (4.5, "cold\tleft"), (6, "event")]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "lacks its sidecar"),
        ({"physio.json": "{"}, r"physio\.json is no valid JSON"),
        ({"physio.json": SIDECAR | {"Columns": ["cardiac"]}}, "3 columns, and its sidecar names 1"),
        ({"physio.json": SIDECAR | {"SamplingFrequency": [1, 2]}}, "for SamplingFrequency"),
        ({"physio.json": SIDECAR, f"{STEM}_physio.tsv.gz": ""}, "is empty"),
        ({"physio.json": SIDECAR, f"{STEM}_events.tsv": "onset\nsoon\n"}, "Line 2 of .*events"),
    ],
)
def test_faults_are_named(dataset, files, message):
    with pytest.raises(skna.SknaError, match=message):
        skna.read(dataset(files))


def test_a_study_notices_a_change_in_an_inherited_sidecar(dataset):
    before = content_digest(dataset({"physio.json": SIDECAR}))
    assert content_digest(dataset({"physio.json": SIDECAR | {"SamplingFrequency": 200}})) != before


def test_with_a_rate_it_is_read_without_its_sidecar(dataset):
    assert skna.read(dataset({}), 100, "counts")[0].samples[0] == 0.25
