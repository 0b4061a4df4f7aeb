"""A study of a folder whose recordings have markers."""

import edfio
import numpy as np
import pandas as pd
import pytest

import skna
from skna.nerve.synthetic import synthetic_ecg
from skna.studies import manifest_of

pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")
MARKERS = [(1, "baseline"), (4, "pause"), (5, "cold")]


def record(path, markers=MARKERS):
    """Of 8 s."""
    path.parent.mkdir(parents=True, exist_ok=True)
    samples = synthetic_ecg(8, 1000).samples_uv + np.random.default_rng(list(path.name.encode())).normal(size=8000)
    signal = edfio.EdfSignal(samples, 1000, label="ECG", physical_dimension="uV")
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(at_s, None, text) for at_s, text in markers]).write(path)


def segments(manifest):
    return [(row.subject, row.condition, *row.span_s) for row in manifest.rows]


def test_markers_become_segments_and_all_that_is_left_out_is_named(tmp_path):
    record(tmp_path / "007.edf")
    record(tmp_path / "b.edf", [(0, "Baseline "), (3, "COLD"), (3.5, "cold"), (6, "End")])
    record(tmp_path / "c.edf", [(0, "baseline"), (2, "sneezed"), (4, "cold"), (5, "BAD_ACQ_SKIP")])
    record(tmp_path / "unmarked.edf", [])
    (tmp_path / "damaged.edf").write_text("0")
    (tmp_path / "consent.pdf").write_text("0")
    manifest = manifest_of(tmp_path)
    assert segments(manifest) == [
        ("007", "baseline", 1, 4),
        ("007", "cold", 5, 8),
        ("b", "baseline", 0, 3),
        ("b", "cold", 3.5, 6),
        ("c", "baseline", 0, 2),
        ("c", "cold", 4, 8),
    ]
    damaged, unmarked, remark = manifest.problems
    assert damaged.startswith("damaged.edf is left out") and "unmarked.edf" in unmarked and "'sneezed' of c" in remark


@pytest.mark.parametrize(
    ("names", "subjects", "doubted"),
    [
        (["ann/1.edf", "ann/2.edf", "bo/1.edf"], ["ann", "bo"], False),
        (["sub-01_ses-1.edf", "sub-01_ses-2.edf", "sub-02_ses-1.edf"], ["sub-01", "sub-02"], False),
        (["raw/s1.edf", "raw/s2.edf"], ["s1", "s2"], False),
        (["s1_am.edf", "s1_pm.edf", "s2_am.edf"], ["s1_am", "s1_pm", "s2_am"], True),
    ],
)
def test_one_person_does_not_silently_count_as_two(tmp_path, names, subjects, doubted):
    for name in names:
        record(tmp_path / name)
    manifest = manifest_of(tmp_path)
    assert list(dict.fromkeys(row.subject for row in manifest.rows)) == subjects
    assert any("count as different subjects" in problem for problem in manifest.problems) == doubted


def test_a_folder_without_markers_is_refused_with_the_remedy(cli, tmp_path):
    record(tmp_path / "in/a.edf", [])
    result = cli("study", "in", "--out", "o")
    assert result.status == 2 and "Mark where each condition starts" in result.err and "a.edf" in result.err
    (tmp_path / "in/manifest.csv").write_text("subject,file,condition\n")
    assert "manifest.csv itself" in cli("study", "in", "--out", "o").err


@pytest.mark.slow
def test_the_saved_manifest_gives_the_same_study_and_results_are_no_recordings(cli, tmp_path):
    for name in "ab":
        record(tmp_path / f"in/{name}.edf")
    command = ["study", "in", "--out", "in/o", "--arm", "reference", "--entropy", "none", "--jobs", 1, "--json"]
    first = cli(*command).json()
    assert cli(*command, "--force").json()["problems"] == first["problems"]
    again = skna.run_study("in/o/manifest_from_markers.csv", arm="reference", entropy="none", jobs=1).indices
    assert again.value.tolist() == pytest.approx(pd.read_csv("in/o/indices.csv").value.tolist(), nan_ok=True)
