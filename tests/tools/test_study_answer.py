import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from skna import SknaError, StudyResult
from skna.studies import STUDY_TABLES, Study, StudyOptions
from skna.studies.confounds import Confound, Confounds
from skna.studies.costs import ArmFacts
from skna.studies.statistics import compute_statistics

HOSTILE = "=<b>$\\x$"


def cohort(count=24, indices=("iskna_mean",), task="task"):
    """The task lowers every index. One arm keeps that and the other loses it."""
    rng, subject = np.random.default_rng(0), np.repeat(np.arange(count), 3)
    doing = np.tile([False, True, True], count)
    segments = pd.DataFrame({"subject": subject.astype(str), "segment": np.arange(3 * count) + 2, "channel": "ecg"})
    segments = segments.assign(condition=pd.Categorical(np.where(doing, task, "rest"), ["rest", task]), unit="uV")
    parts = []
    for index in indices:
        noise = 10 + rng.normal(size=count)[subject] + rng.normal(size=3 * count)
        for arm, effect in (("reference", 2.5), ("ideal-1000", 2.5), ("board-500", 0)):
            parts.append(segments.assign(arm=arm, index=index, value=noise - effect * doing))
    return pd.concat(parts, ignore_index=True).assign(m=np.nan, r=np.nan, pain=np.nan)


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setattr(
        Confounds, "of", lambda *_: Confound()
    )  # it has tests of its own, with the indices that it needs

    def run(table, **options):
        chosen, arms = StudyOptions(**options), [ArmFacts("board-500", 500, "the board", 1500, 412)]
        cohort_arrays, tables = compute_statistics(table, chosen, {})
        study = Study(
            HOSTILE, table, cohort_arrays, tables | {"findings": []}, arms, chosen, {HOSTILE: HOSTILE}, [HOSTILE]
        )
        StudyResult(study, []).save(tmp_path, force=True)
        found = study.summary()
        json.dumps(found, allow_nan=False)
        return found, (tmp_path / "report.html").read_text("utf-8")

    return run


def test_the_answer_comes_first_and_text_stays_text(write, tmp_path):
    table = cohort(task=HOSTILE, indices=("iskna_mean", "iskna_max", "iskna_sd")).sample(frac=1, random_state=0)
    table["pain"] = (table.segment - 2) % 3 * 3.0
    table[f"covariate_{HOSTILE}"] = np.where(table.subject.astype(int) % 2, HOSTILE, "other")
    found, page = write(table, synthetic=True)
    assert {(each["arm"], each["verdict"]) for each in found["verdicts"]} == {
        ("ideal-1000", "holds"),
        ("board-500", "worse"),
    }
    rows = table.query("arm == 'reference' and index == 'iskna_mean'")
    means = rows.pivot_table("value", "subject", "condition", observed=True)
    effects = pd.read_csv(tmp_path / "effects.csv").query("arm == 'reference' and index == 'iskna_mean'").iloc[0]
    assert effects.auc == pytest.approx(roc_auc_score(rows.condition == "rest", rows.value))
    assert (effects.lower, effects.cohens_d < -1) == ((means[HOSTILE] < means.rest).sum(), True)
    assert effects.p_paired_t == pytest.approx(stats.ttest_rel(means[HOSTILE], means.rest).pvalue)
    assert effects.contrast == f"'{HOSTILE} vs rest"
    assert set(pd.read_csv(tmp_path / "pain_groups.csv").contrast) == {"CSP− vs NP", "CSP+ vs NP", "CSP+ vs CSP−"}
    assert set(pd.read_csv(tmp_path / "subgroups.csv").subjects) == {12}
    accuracy = pd.read_csv(tmp_path / "classification.csv").set_index("arm").accuracy_by_subject
    assert accuracy["board-500"] < 0.7 < 0.85 < accuracy["reference"]
    assert "<b>$" not in page
    assert page.index("not the physiology") < page.index("does not suffice for") < page.index('class="plot"')
    assert page.count('class="plot"') == 6
    assert {path.name for path in tmp_path.iterdir()} == {"report.html", *(f"{name}.csv" for name in STUDY_TABLES)}


def test_the_control_can_be_chosen(write):
    effect = write(cohort(), control="task")[0]["effects"][0]
    assert (effect["contrast"], effect["cohens_d"] > 1) == ("rest vs task", True)
    with pytest.raises(SknaError, match="rest, task"):
        write(cohort(), control="sleep")


def test_channels_are_kept_apart_unless_they_only_differ_in_name(write):
    table = cohort()
    second = table.assign(channel="neck", segment=table.segment + 100, value=-table.value)
    effects = write(pd.concat([table, second]))[0]["effects"]
    signs = {each["index"]: each["cohens_d"] > 0 for each in effects if each["arm"] == "reference"}
    assert signs == {"iskna_mean [ecg]": False, "iskna_mean [neck]": True}
    assert {each["index"] for each in write(table.assign(channel=table.subject))[0]["effects"]} == {"iskna_mean"}


def test_the_sweep_has_its_own_model_and_the_usual_pair_gets_the_verdict(write, tmp_path):
    table = cohort(indices=("iskna_sample_entropy",))
    signs = {(2, 0.1): -1, (2, 0.2): 1, (3, 0.1): -1, (3, 0.2): 1}
    parts = [table.assign(m=m, r=r, value=sign * (table.value - 10)) for (m, r), sign in signs.items()]
    assert write(pd.concat(parts))[0]["effects"][0]["cohens_d"] < -1
    p = pd.read_csv(tmp_path / "sweep_model.csv").query("arm == 'reference'").set_index("term").p
    assert p["condition × r"] < 1e-6 < 0.99 < p["condition × m"]
    cells = pd.read_csv(tmp_path / "sweep_contrasts.csv").query("arm == 'reference'")
    assert set(cells.model) == {"condition"}
    assert {(row.m, row.r): -np.sign(row.estimate) for row in cells.itertuples()} == signs


def test_the_sweep_and_the_subgroups_are_also_analysed_by_pain(write, tmp_path):
    table = cohort(indices=("iskna_sample_entropy",)).query("arm == 'reference'")
    odd = table.subject.astype(int) % 2 == 1
    table = table.assign(pain=(table.segment - 2) % 3 * 3.0, covariate_sex=np.where(odd, "M", "F"))
    table.loc[odd, "value"] += 2.5 * (table.condition == "task")  # no effect in them
    write(pd.concat([table.assign(m=2, r=0.2), table.assign(m=3, r=0.2, value=table.value**2 / 10)]))
    means = table.groupby("pain").value.mean()
    cells = pd.read_csv(tmp_path / "sweep_contrasts.csv").query("m == 2").set_index("contrast")
    assert cells.estimate["CSP+ vs CSP−"] == pytest.approx(means[6] - means[3])
    aucs = [roc_auc_score(part.condition == "rest", part.value) for part in (table[~odd], table[odd])]
    test = pd.read_csv(tmp_path / "subgroup_auc_tests.csv").iloc[0]
    assert (test.subgroups, test.difference) == ("M vs F", pytest.approx(aucs[1] - aucs[0]))
    assert test.low < test.difference < test.high < 0
    centred = table[~odd][["pain", "value"]] - table[~odd].groupby("subject")[["pain", "value"]].transform("mean")
    found = pd.read_csv(tmp_path / "subgroup_correlation.csv").set_index("subgroup")
    assert found.r["F"] == pytest.approx(centred.pain.corr(centred.value))


def test_an_arm_that_lacks_segments_does_not_hold_on_the_rest(write):
    table = cohort(40)
    found, page = write(table[(table.arm == "reference") | (table.segment < 92)])
    assert found["verdicts"][0]["verdict"] == "too few subjects to tell"
    assert "without 30 segments" in page


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda t: t[t.condition == "rest"], "fewer than two conditions"),
        (lambda t: t[t.condition == "task"], "one of the two groups has no value"),
        (lambda t: t[t.subject == "0"], "needs 3 subjects"),
        (lambda t: t[t.subject.isin(["0", "1"])].assign(pain=1.0, covariate_a=np.nan), "needs 3 subjects"),
        (lambda t: t.assign(value=3.0), "the index is constant"),
        (lambda t: t.assign(value=np.nan), "the index has no value"),
        (lambda t: t.assign(value=t.value.where(t.arm != "reference")), "the reference lacks the index"),
        (lambda t: t.assign(unit=np.where(t.subject == "0", "counts", "uV")), "differ in unit"),
        (lambda t: t.assign(covariate_name=t.subject), "too few subjects for the terms"),
        (lambda t: t.iloc[:0], "no segment has a pain score"),
    ],
)
def test_what_the_data_cannot_support_is_left_out_with_the_reason(write, change, reason):
    found, page = write(change(cohort(8, ("iskna_mean", "iskna_max", "iskna_sd"))))
    assert reason in page
    assert "holds" not in {each["verdict"] for each in found["verdicts"] if each["arm"] == "board-500"}
    assert "not the physiology" not in page
