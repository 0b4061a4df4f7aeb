"""A study must not take the heart, muscle or hum for nerve activity, nor nerve activity for them."""

import re

import numpy as np
import pandas as pd
import pytest

import skna
from cohort_support import CONTROLS, FS, TRUE_SIGNALS, Task, band_noise, cohort, leave_out_the_models, plain_means
from skna.studies import StudyOptions
from skna.studies.statistics import compute_statistics

pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")
QUICK = {"entropy": "none", "jobs": 1}
BANDS = {arm: {"iskna": (500, 1000) if arm == "reference" else (160, 240)} for arm in ("reference", "board-500")}


@pytest.fixture
def study_of(data, monkeypatch):
    """Half the usual subjects at twice the usual margin: an arm holds as readily, and a confound is harder to show."""
    leave_out_the_models(monkeypatch)
    return lambda task: skna.run_study(cohort(data, task, seed=0, subjects=12), arm="board-500", margin=0.1, **QUICK)


@pytest.mark.slow
@pytest.mark.parametrize("name", CONTROLS)
def test_a_control_that_separates_the_conditions_is_confounded_by_its_own_cause(study_of, name):
    verdicts = study_of(CONTROLS[name]).verdicts
    (row,) = plain_means(verdicts).query("`index` == 'iskna_mean'").itertuples()
    assert row.reference_auc > 0.98 and row.low > -row.margin  # or it would not have held anyway
    cause = next((word for word in ("muscle", "hum") if word in name), "heart")
    assert row.verdict == "confounded" and cause.replace("hum", "lines") in row.reason and cause in row.confounded_by
    of_the_nerve = verdicts["index"].str.match(r"(iskna|tvskna\d|power|relative_power)_(?!qrs_leakage|line_share)")
    assert verdicts[of_the_nerve & (verdicts.verdict == "holds")]["index"].tolist() == []


@pytest.mark.slow
@pytest.mark.parametrize("name", TRUE_SIGNALS)
def test_a_true_signal_holds(study_of, name):
    result = study_of(TRUE_SIGNALS[name])
    cleaned = result.verdicts[result.verdicts["index"].str.fullmatch("(iskna|tvskna1)_(heart_free|quiet)_mean")]
    assert (cleaned.auc > 0.98).tolist() == [True] * 4  # so it would survive at the usual margin too
    assert plain_means(result.verdicts).verdict.tolist() == ["holds"] * 2
    assert np.diff(result.conditions.heart_rate_bpm) == pytest.approx(TRUE_SIGNALS[name].faster_bpm, abs=1.5)


def test_every_output_tells_of_the_muscle_that_analyze_finds(cli, data):
    manifest = cohort(data, Task(0, muscle_uv=5), seed=0, subjects=6)
    for row in manifest.itertuples():
        np.save(f"{row.subject}.npy", row.file)
    manifest.assign(file=manifest.subject + ".npy").to_csv("m.csv", index=False)
    result = cli("study", "m.csv", "--out", "o", "--arm", "reference", "--entropy", "none", "--jobs", 1)
    assert "Every file: Muscle activity is likely" in result.err
    assert "That is confounded. Muscle cannot be taken out" in " ".join(result.out.split())
    alone = skna.analyze("s03.npy", 4000, "uV", segments=[("rest", 1, 9), ("task", 11, 19)], entropy="none")
    assert set(pd.read_csv("o/findings.csv").query("subject == 's03'").text) == set(alone.warnings.text)
    rest, task = pd.read_csv("o/conditions.csv").muscle_share
    assert rest < 0.05 and task > 0.8
    with open("o/report.html", encoding="utf-8") as page:
        assert f"<td>{task:.0%}</td>" in page.read()


def verdict(paired=True, edit=lambda table: table, **rises):
    """By index, where the task raises each by a factor: 1.5, and 1 for muscle, unless one is given for the board."""
    generator, parts = np.random.default_rng(0), []
    task = np.tile([False, True], 30)
    segments = pd.DataFrame({"subject": np.arange(60) // (2 if paired else 1), "segment": range(60), "channel": "ecg"})
    segments = segments.assign(condition=np.where(task, "task", "rest"), unit="uV", m=np.nan, r=np.nan, pain=np.nan)
    forms = [f"iskna{form}_{measure}" for form in ("", "_heart_free", "_quiet") for measure in ("mean", "sd")]
    for arm in BANDS:
        for name in [*forms, "muscle_level", "muscle_quiet_level"]:
            usual = 1 if name.startswith("muscle") else 1.5
            rise = usual if arm == "reference" else rises.get(name, usual)
            values = generator.normal(1, 0.01, 60) * np.where(task, rise, 1)
            parts.append(segments.assign(arm=arm, index=name, value=values))
    rows = compute_statistics(edit(pd.concat(parts, ignore_index=True)), StudyOptions(), BANDS)[1]["verdicts"]
    return {row["index"]: row["reason"] or row["verdict"] for row in rows}


@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize(
    ("rises", "expected"),
    [
        ({}, "holds"),
        ({"iskna_heart_free_mean": 1.15}, "holds"),
        (
            {"iskna_heart_free_mean": 1.05},
            "without the heart, (9|10|11)%",
        ),  # it still separates them, with a tenth of the effect
        ({"iskna_quiet_mean": 0.8}, "without the time with muscle, 0%"),
        # The band's power rises by 1.25 pi / 2, which is 1.96; that of muscle in as wide a band, by 0.96 or 1.56.
        ({"muscle_quiet_level": 1.4}, "holds"),
        ({"muscle_quiet_level": 1.6}, "differ in muscle, by enough to account for (79|80|81)%"),
    ],
)
def test_the_rule_on_known_values(paired, rises, expected):
    assert re.search(expected, verdict(paired, **rises)["iskna_mean"])


def test_one_wild_subject_confounds_nothing():
    def wild(table):
        return table.assign(value=table.value.mask(table["index"].str.startswith("muscle") & (table.segment == 1), 100))

    assert verdict(edit=wild)["iskna_mean"] == "holds"


@pytest.mark.parametrize(
    ("lacking", "reason"),
    [("heart_free", "the heart cannot be taken out: 30 of 30 task"), ("muscle", "muscle could not be checked")],
)
def test_what_was_not_checked_never_holds(lacking, reason):
    found = verdict(edit=lambda table: table[~table["index"].str.contains(lacking)])
    assert reason in found["iskna_mean"] and reason in found["iskna_sd"]


def moving(shares=(0, 0.4), activities_mg=(5, 5), still=1.5, subjects=30):
    """An edit that gives some subjects an accelerometer. `still` is the rise that is left in the still time."""

    def edit(table):
        like = table[(table["index"] == "iskna_heart_free_mean") & (table.subject < subjects)]
        task = (like.condition == "task").to_numpy(int)
        added = {
            "motion_share": np.take(shares, task),
            "motion_activity": np.take(activities_mg, task) + like.value % 0.01,
            "iskna_heart_free_still_mean": like.value * np.take([1, still / 1.5], task),
        }
        entropies = [table[table["index"] == f"iskna{form}_mean"] for form in ("", "_heart_free")]
        entropies = [each.assign(index=each["index"].str.replace("mean", "katz")) for each in entropies]
        return pd.concat([table, *entropies, *(like.assign(index=name, value=each) for name, each in added.items())])

    return edit


@pytest.mark.parametrize(
    ("motion", "mean", "katz"),
    [
        ({}, "holds", "cannot be taken out of this index"),
        ({"still": 1.02}, "without the time with motion, [345]%", "differ in motion"),
        ({"still": 1.02, "subjects": 8}, "without the time with motion", "differ in motion"),
        ({"shares": (1, 1), "activities_mg": (40, 200), "still": np.nan}, "30 of 30 task.*no still time", "motion"),
        ({"shares": (0, 0), "activities_mg": (5, 9)}, "holds", "holds"),  # deeper breaths
        ({"shares": (1, 1), "activities_mg": (90, 90), "still": np.nan}, "holds", "holds"),
    ],
)
def test_motion_counts_where_the_conditions_differ_in_it(motion, mean, katz):
    found = verdict(edit=moving(**motion))
    assert re.search(mean, found["iskna_mean"]) and re.search(katz, found["iskna_katz"])


@pytest.mark.slow
@pytest.mark.parametrize(("nerve_uv", "expected"), [(0, "motion"), (1.5, "")])
def test_an_accelerometer_finds_an_artefact_that_does_not_look_like_muscle(data, monkeypatch, nerve_uv, expected):
    leave_out_the_models(monkeypatch)
    manifest, recordings = cohort(data, Task(nerve_uv, (160, 1000)), seed=0, subjects=6), {}
    for subject, samples in manifest.groupby("subject").file.first().items():
        generator, count = np.random.default_rng(len(recordings)), len(samples)
        moves = np.abs(np.arange(count) / FS - 15) < 1.5
        ecg = skna.Signal("ecg", FS, "uV", samples + 3 * moves * band_noise(count, (160, 1000), generator))
        axes_g = generator.normal([0, 0, 1], 0.003, (count // 80, 3)).T
        axes_g[0] += 0.2 * moves[::80] * np.sin(np.arange(count // 80) / 4)
        axes = [skna.Signal(f"accel_{name}", 50, "g", axis) for name, axis in zip("xyz", axes_g, strict=True)]
        recordings[subject] = skna.Recording((ecg, *axes))
    manifest = manifest.drop(columns=["rate", "unit"]).assign(file=[recordings[each] for each in manifest.subject])
    result = skna.run_study(manifest, arm="board-500", margin=0.2, **QUICK)
    assert plain_means(result.verdicts).confounded_by.fillna("").tolist() == [expected] * 2
    assert result.conditions.motion_share.tolist() == pytest.approx([0, 0.45], abs=0.08)
    assert ("motion may have made it" in result.conclusion) == bool(expected)
