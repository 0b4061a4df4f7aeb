"""Each script in `examples/` runs, and finds what was put into its synthetic ECG. pytest collects the test there."""

import runpy
import sys
from pathlib import Path

import matplotlib
import pandas as pd
import pytest

import skna

EXAMPLES = Path(__file__).parent.parent / "examples"
pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning", "ignore:pkg_resources", "ignore:.*interactive")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")  # or, once another test has started Qt, a figure's window would wait to be closed

    def as_a_script(name):
        monkeypatch.setattr(sys, "argv", [name])
        return runpy.run_path(str(EXAMPLES / name), run_name="__main__")

    return as_a_script


def test_brainflow_feeds_the_chain(run):
    rows = run("brainflow_chain.py")["features"].query("flags == 0")
    burst, before = (rows[rows.time_s.between(*span_s)].iskna_uv.mean() for span_s in ((2.1, 2.9), (0.5, 1.9)))
    assert burst / before == pytest.approx(3, rel=0.15)


def test_the_scripted_experiment_waits_for_recovery_and_ends_in_a_report(run):
    run("scripted_experiment.py")
    starts_s = {event.label: event.time_s for event in reversed(skna.read("experiment/recording.xdf").events)}
    assert starts_s["cold"] - starts_s["recovery"] == pytest.approx(10, abs=0.1)  # the first 5 s were still high
    cold = pd.read_csv("experiment/report/responses.csv").query("label == 'cold'")
    assert cold.onset_latency_s.tolist() == pytest.approx([1.2] * 6, abs=0.15)


def test_the_notebook_tells_the_nerve_from_the_muscle(run):
    ratios = run("analysis_notebook.py")["over_baseline"]
    assert ratios.loc["stroop"].tolist() == pytest.approx([1.3, 1.3], abs=0.05)
    assert ratios.iskna_heart_free["handgrip"] > 1.3 and ratios.iskna_quiet["handgrip"] == pytest.approx(1, abs=0.08)


def test_no_example_is_left_out():
    for script in EXAMPLES.glob("*.py"):
        assert script.name.startswith("test_") or f'run("{script.name}")' in Path(__file__).read_text("utf-8")
