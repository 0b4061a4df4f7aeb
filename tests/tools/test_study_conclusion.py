"""What a study says first: its sentences, on the console, in JSON and on the first screen."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cohort_support import leave_out_the_models
from skna import SknaError, StudyResult
from skna.stats import Judgement
from skna.studies import Study, StudyOptions
from skna.studies.confounds import Confound, Confounds
from skna.studies.statistics import compute_statistics

pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")
HOSTILE = "</script><b>$x$ %{y} 冷水"
ARMS = ("reference", "ideal-500", "board-1000", "board-500")


def table(effects, subjects=24, index="tvskna1_heart_free_mean"):
    """`effects` has, for each task, its size in each of ARMS."""
    generator, conditions = np.random.default_rng(0), ["rest", *effects]
    rows = pd.DataFrame({"subject": np.arange(subjects).repeat(len(conditions)), "condition": conditions * subjects})
    rows = rows.assign(segment=rows.index, channel="ecg", unit="uV", m=np.nan, r=np.nan, pain=np.nan, index=index)
    noise = generator.normal(20, 1, len(rows))
    sizes = np.array([effects.get(condition, [0] * 4) for condition in rows.condition]).T
    return pd.concat([rows.assign(arm=arm, value=noise + size) for arm, size in zip(ARMS, sizes, strict=True)])


@pytest.fixture
def study(monkeypatch):
    def confound(self, index, arm, contrast):
        is_found = contrast.name.startswith("strain") and arm != "board-1000"
        return Confound("hum", "it hums") if is_found else Confound()

    monkeypatch.setattr(Confounds, "of", confound)  # it has tests of its own

    def run(indices, **options):
        chosen = StudyOptions(**options)
        cohort, tables = compute_statistics(indices, chosen, {})
        return Study(HOSTILE, indices, cohort, tables | {"findings": []}, [], chosen, {}, [])

    return run


EVERY_KIND = {"cold": (9, 9, 9, 0), "sums": (9, 9, 9, 2.6), "strain": (9, 9, 9, 9), "sham": (0, 0, 0, 0)}


def test_each_verdict_has_its_sentence(study):
    found = study(table(EVERY_KIND))
    (more,) = (row["more_subjects"] for row in found.tables["verdicts"] if row["verdict"] == Judgement.TOO_FEW)
    assert found.conclusion.sentences == [
        "A board at 1 kHz suffices for cold and sums.",
        f"A board at 500 Hz does not suffice for cold. It is undecided for sums (about {more} more subjects would "
        "settle it).",
        "The effect of strain is confounded: hum may have made it.",
        "Even at the recordings' own rate, the index does not clearly tell sham from the control.",
    ]
    summary = found.summary()
    assert next(iter(summary)) == "conclusion"
    cold, sums, *_ = (task["rates"][1] for task in summary["conclusion"]["tasks"])
    assert "the board's own, and not the rate's" in cold["text"] and sums["more_subjects"] == more


def test_the_conclusion_is_of_the_index_named_beforehand_and_not_of_the_best(study):
    both = pd.concat([table({"cold": (9, 9, 9, 9)}, index="iskna_sd"), table({"cold": (9, 9, 0, 0)})])
    by_default, named = study(both).conclusion, study(both, primary="iskna_sd").conclusion
    assert by_default.sentences[0] == "A board at 1 kHz does not suffice for cold." and by_default.is_default
    assert named.sentences[0] == "A board at 1 kHz suffices for cold." and not named.is_default
    assert "--primary" in by_default.text and "--primary" not in named.text
    with pytest.raises(SknaError, match="The nearest are: iskna_sd"):
        study(both, primary="iSKNA SD")


@pytest.mark.parametrize(
    ("subjects", "kept", "text"),
    [(4, "segment >= 0", "takes 5 subjects"), (12, "arm == 'reference' or subject > 2", "lacks 6 segments")],
)
def test_no_number_of_subjects_is_promised_where_none_is_known(study, subjects, kept, text):
    conclusion = study(table({"cold": (9, 9, 9, 9)}, subjects).query(kept)).conclusion
    assert conclusion.sentences[0] == "A board at 1 kHz is undecided for cold."
    assert text in conclusion.tasks[0].rates[0].text
    assert ("too few to rule out chance" in conclusion.tasks[0].effect) == (subjects < 5)


def test_without_board_arms_it_speaks_of_what_was_tried(study):
    indices = table({"cold": (-9, -9, 9, 9)})
    ideal, alone = (study(indices[indices.arm.isin(ARMS[:count])]).conclusion.sentences for count in (2, 1))
    assert ideal == ["Ideal resampling to 500 Hz suffices for cold."]
    assert alone[0].startswith("For cold, the index is lower than in rest in 24 of 24 subjects, with an AUC of 1.00")
    assert alone[1:] == ["No lower rate was tried: that takes raw samples, and another arm."]


@pytest.mark.slow
def test_the_first_screen_has_the_answer_and_text_stays_text_in_the_plots(study, browse, tmp_path):
    effects = {HOSTILE if task == "cold" else task: sizes for task, sizes in EVERY_KIND.items()}
    entropy = table(effects, index="iskna_sample_entropy").query("arm == 'reference'")
    swept = [entropy.assign(m=m, r=r, value=entropy.value**m / r) for m in (2, 3) for r in (0.15, 0.2)]
    found = study(pd.concat([table(effects), *swept]))
    page = browse(StudyResult(found, []).save(tmp_path))
    assert page.locator(".lead").all_text_contents() == found.conclusion.sentences
    box = page.locator(".answer").bounding_box()
    assert box["y"] + box["height"] < 800 and page.evaluate("document.documentElement.scrollWidth") <= 1280
    assert page.locator("#conclusion .ytick").first.text_content() == HOSTILE

    sweep = page.get_by_role("figure", name="Cohen's d for each m and r")
    assert sweep.locator(".legendtext").first.text_content() == f"m = 2: {HOSTILE} vs rest"
    drawn = sweep.evaluate("plot => plot.data[0].y")
    cells = pd.read_csv(tmp_path / "sweep_contrasts.csv").query("m == 2")
    assert drawn == pytest.approx(cells[cells.contrast.str.startswith(HOSTILE)].cohens_d.tolist(), rel=1e-5)

    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    page.wait_for_function("[...document.querySelectorAll('.plot')].every(plot => plot.data)")


@pytest.mark.slow
def test_the_example_has_published_levels_and_every_verdict(cli, monkeypatch):
    leave_out_the_models(monkeypatch)
    assert cli("study", "--example", "e").status == 0
    arms = ["--arm", "board-1000", "--arm", "board-500"]
    said = cli("study", "e/manifest.csv", "--out", "o", *arms, "--entropy", "none", "--jobs", 1).out
    page = (Path(__file__).parents[2] / "docs/study.md").read_text("utf-8")
    quoted = " ".join(re.findall(r"^> (.*\.)", page, re.MULTILINE))
    assert re.match(re.sub(r"about \d+", r"about \\d+", re.sub(r"[()]", ".", quoted)), " ".join(said.split()))
    assert "undecided" in quoted
    assert set(pd.read_csv("o/verdicts.csv").query("`index` == 'tvskna1_heart_free_mean'").verdict) == set(Judgement)
    means = pd.read_csv("o/indices.csv").query("arm == 'reference' and `index` == 'iskna_mean'")
    assert means.groupby("condition").value.mean()[["baseline", "stroop"]].tolist() == pytest.approx([0.8, 1.2], 0.1)
