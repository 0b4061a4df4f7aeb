import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cohort_support import leave_out_the_models
from skna.analysis.settings import Settings
from skna.board import converter
from skna.studies import arms, cache, jobs, runner, tidy_table
from skna.studies.example import Example, write_example
from skna.studies.manifest import read_manifest

PAIR = ("baseline", "stroop")
QUICK = Settings(entropy="none")


def measure(path, asked=(), settings=QUICK, seed=0, workers=1, scheduler=None, kept="cache"):
    manifest = read_manifest(path)
    tasks = runner.plan(manifest, "baseline", settings, asked, seed)
    runner.run(tasks, path.parent / kept, workers, scheduler)
    return *tidy_table.tabulate(manifest, tasks), [task.cached for task in tasks]


def values(table, index):
    return table[table["index"] == index].pivot(index="segment", columns="arm", values="value")


def change(path, edit):
    np.save(path, edit(np.load(path).astype(float)))


def edit_text(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture
def one(tmp_path):
    return write_example(tmp_path, Example(1, PAIR, 8))


@pytest.fixture
def two(tmp_path):
    return write_example(tmp_path, Example(2, PAIR, 3))


def test_the_reference_is_skna_analyze_and_the_board_is_skna_run(cli, tmp_path, monkeypatch):
    one = write_example(tmp_path, Example(1, PAIR, 8, 12))  # so far apart that the chain restarts
    monkeypatch.setattr(converter, "noise_uv", lambda *_: 0)  # `skna run` adds none
    table, problems, _ = measure(one, settings=Settings())
    Path("segments.csv").write_text("label,start,end\nbaseline,6,14\nstroop,26,34\n")
    file = ["s01.npy", "--fs", 4000, "--unit", "uV"]
    assert cli("analyze", *file, "--segments", "segments.csv", "--out", "a").status == 0
    wanted = pd.read_csv("a/indices.csv").query("label == 'stroop'")
    found = table.query("arm == 'reference' and condition == 'stroop'").set_index("index").value
    assert found[wanted.envelope + "_" + wanted["index"]].tolist() == pytest.approx(wanted.value.tolist(), nan_ok=True)
    assert not problems and set(table.query("arm == 'board-1000'")["index"]) == set(
        table.query("arm == 'ideal-1000'")["index"]
    )
    assert not table.duplicated(["segment", "arm", "index"]).any()
    for rate in (1000, 500):
        assert cli("run", *file, "--rate", rate, "--out", f"{rate}.csv").status == 0
        rows = pd.read_csv(f"{rate}.csv").query("26 <= time_s < 34")
        board = table[(table.arm == f"board-{rate}") & (table.condition == "stroop")].set_index("index")
        wanted = [rows.iskna_uv.mean(), rows.tvskna_uv.std(ddof=0), rows.iskna_mobility_per_s[rows.time_s > 31].mean()]
        assert board.value[["iskna_mean", "tvskna1_sd", "iskna_mobility"]].tolist() == pytest.approx(wanted, rel=1e-5)
        assert board.computed_by[["iskna_mean", "iskna_sample_entropy"]].tolist() == ["chain", "host"]


def test_converter_noise_follows_the_seed_and_sets_the_floor(one):
    change(one.with_name("s01.npy"), lambda x: x / 1000)
    first, again, other = (
        values(measure(one, ["ideal-1000", "board-1000"], seed=seed, kept=str(n))[0], "iskna_mean")
        for n, seed in enumerate((0, 0, 1))
    )
    assert first.equals(again) and (first["board-1000"] != other["board-1000"]).all()
    assert (first["board-1000"] > 50 * first["ideal-1000"]).all()


def test_lines_are_notched_in_every_arm_and_where_they_alias(one):
    clean = values(measure(one)[0], "iskna_mean")
    t = np.arange(80_000) / 4000
    change(one.with_name("s01.npy"), lambda x: x + 10 * np.sin(2 * np.pi * 700 * t) + 5 * np.sin(2 * np.pi * 200 * t))
    assert values(measure(one)[0], "iskna_mean").to_numpy() == pytest.approx(clean.to_numpy(), rel=0.05)
    assert values(measure(one, settings=Settings(notch=False, entropy="none"))[0], "iskna_mean").min().median() > 2


def test_clipping_and_gaps_stay_out_of_every_arm(one):
    clean = values(measure(one)[0], "iskna_max")

    def spoil(x):
        x[12_001:12_400], x[60_000:61_003] = 5000, np.nan
        return x

    change(one.with_name("s01.npy"), spoil)
    table, problems, _ = measure(one)
    assert (values(table, "iskna_max") < 1.2 * clean).all(axis=None) and "Clipping" in problems[0]
    assert table.query("index == 'iskna_mean'").usable.between(0.7, 0.99).all()


def test_what_cannot_be_compared_is_left_empty_with_the_reason(tmp_path):
    path = write_example(tmp_path, Example(3, PAIR, 3))
    change(tmp_path / "s03.npy", lambda x: x[::4])
    sheet = pd.read_csv(path)
    sheet.loc[sheet.subject == "s03", "rate_hz"] = 1000
    sheet.loc[2, ["start_s", "end_s"]] = 100, 103
    sheet.to_csv(path, index=False)
    table, problems, _ = measure(path, ["ideal-1000", "ideal-500"])
    means, text = values(table, "iskna_mean"), " ".join(problems)
    assert means.loc[6].isna().to_dict() == {"reference": True, "ideal-1000": True, "ideal-500": False}
    assert "most have 4000" in text and "ideal-1000 is left out" in text
    assert 4 not in means.index and "Row 4 is left out" in text
    assert values(table, "iskna_burst_rate").reference.isna()[[3, 5]].tolist() == [False, True]
    assert "no control segment" in text


def test_each_eeg_channel_counts_once_with_or_without_an_ecg(tmp_path):
    t = np.arange(8 * 250) / 250
    alpha = np.where(t < 4, 10, 20) * np.sin(2 * np.pi * 10 * t)
    noise = np.random.default_rng(0).normal(size=(2, len(t)))
    pd.DataFrame({"ECG1": noise[0], "ECG2": noise[1], "Fz": alpha, "Oz": 2 * alpha}).to_csv(
        tmp_path / "a.csv", index=False
    )
    pd.DataFrame({"Fz": 3 * alpha}).to_csv(tmp_path / "b.csv", index=False)
    rows = [
        f"{file},{file}.csv,{span},250,uV,{channel}"
        for file, channel in (("a", "ECG1"), ("a", "ECG2"), ("b", ""))
        for span in ("baseline,0,4", "task,4,8")
    ]
    (tmp_path / "m.csv").write_text("\n".join(["subject,file,condition,start,end,rate,unit,channel", *rows]))
    found = measure(tmp_path / "m.csv")[0].query("index == 'eeg_alpha'")
    assert (found.channel.tolist(), set(found.arm)) == (["Fz", "Oz", "Fz", "Oz", "Fz", "Fz"], {"reference"})
    assert found.value.tolist() == pytest.approx([a**2 / 2 for a in (10, 20, 20, 40, 30, 60)], rel=0.01)


def test_rounding_error_breaks_no_tie(one):
    manifest = read_manifest(one)
    (task,) = runner.plan(manifest, "baseline", QUICK, (), 0)
    task.outcome.values = [
        jobs.Value(span, "reference", "heart_sdnn_ms", None, None, value, "ms", 1, "host", "")
        for span, value in enumerate((0.3, 0.1 + 0.2))
    ]
    assert tidy_table.tabulate(manifest, [task])[0].value.nunique() == 1


def test_the_cache_notices_each_change_and_damage(two, monkeypatch):
    def cached(settings=QUICK):
        return measure(two, ["reference"], settings)[2]

    table = measure(two, ["reference"])[0]
    assert cached() == [True, True] and measure(two, ["reference"])[0].equals(table)
    edit_text(next(two.with_name("cache").iterdir()), '"value": 0.', '"value": 1.')
    assert sorted(cached()) == [False, True]
    change(two.with_name("s02.npy"), lambda x: 2 * x)
    assert cached() == [True, False]
    edit_text(two, "s01.npy,stroop,6,", "s01.npy,stroop,7,")
    assert cached() == [False, True]
    assert cached(Settings(entropy="none", notch=False)) == [False, False]
    monkeypatch.setattr(cache, "code_digest", lambda: "a later release")
    assert cached() == [False, False]


def test_the_digest_covers_the_files_that_a_wfdb_header_names(data, tmp_path):
    for file in (data / "ptb").glob("s0010_re.*"):
        shutil.copyfile(file, tmp_path / file.name)
    (tmp_path / "s0010_re.xyz").rename(tmp_path / "frank.bin")
    edit_text(tmp_path / "s0010_re.hea", "s0010_re.xyz", "frank.bin")
    before = cache.content_digest(tmp_path / "s0010_re")
    assert before == cache.content_digest(tmp_path / "s0010_re.dat")
    (tmp_path / "frank.bin").write_bytes(b"other")
    assert before != cache.content_digest(tmp_path / "s0010_re")


def test_a_dask_cluster_and_two_cores_give_the_same_table(two):
    distributed = pytest.importorskip("distributed")
    asked = ["board-500"]
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_port": 0, "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
        table, _, cached = measure(two, asked, scheduler=cluster.scheduler_address, kept="other")
    assert cached == [False, False]
    pd.testing.assert_frame_equal(table, measure(two, asked, workers=2)[0], rtol=1e-9)


def test_a_study_resumes_survives_a_bad_file_and_keeps_text_as_text(cli, tmp_path, monkeypatch):
    path = write_example(tmp_path, Example(4, PAIR, 3))
    edit_text(path, "s01,", "=1+1,")
    edit_text(path, "s02,", "<b>,")
    edit_text(path, "stroop", "=2+2<i>")
    (tmp_path / "s04.npy").write_bytes(b"damaged")
    command = ["study", path, "--out", "o", "--jobs", 1, "--arm", "reference", "--entropy", "none", "--json"]

    def interrupt(job, noise_seed, measure=arms.measure):
        if job.file.name == "s03.npy":
            raise KeyboardInterrupt
        return measure(job, noise_seed)

    with monkeypatch.context() as patch:
        patch.setattr(arms, "measure", interrupt)
        assert cli(*command).status == 130
    result = cli(*command).json()
    assert (result["cached"], result["failed"], result["synthetic"]) == (2, [str(tmp_path / "s04.npy")], True)
    assert "1 of 4 files could not be used." in result["conclusion"]["basis"]
    assert set(pd.read_csv("o/indices.csv").subject) == {"'=1+1", "<b>", "s03"}
    for table in Path("o").glob("*.csv"):
        assert not pd.read_csv(table, dtype=str).stack().str.startswith("=", na=False).any()
    page = Path("o/report.html").read_text("utf-8")
    assert "s04.npy" in page and "2+2&lt;i&gt;" in page and "2+2<i>" not in page
    assert "--force" in cli(*command).err


@pytest.mark.parametrize(
    ("effect_hz", "arm", "verdict"), [((600, 1000), "board-500", "worse"), ((150, 500), "board-1000", "holds")]
)
def test_the_verdict_follows_the_band_of_the_effect(cli, tmp_path, monkeypatch, effect_hz, arm, verdict):
    leave_out_the_models(monkeypatch)
    path = write_example(tmp_path, Example(24, ("baseline", "pain"), 2, 1, effect_hz, effect=1.5))
    asked = ["--arm", arm, "--arm", arm.replace("board", "ideal"), "--entropy", "none", "--jobs", 1]
    verdicts = cli("study", path, "--out", "o", *asked, "--json").json()["verdicts"]
    assert [each["verdict"] for each in verdicts if each["index"] == "tvskna1_mean"] == [verdict, verdict]


def test_rr_is_shorter_under_maths_in_23_of_25(cli, data):
    files = sorted((data / "gudb-beats").glob("*_cs.tsv"))
    rows = [f"{file.name[:3]};{file};{file.name.split('_')[1]};250" for file in files]
    Path("m.csv").write_text("\n".join(["subject;file;condition;rate", *rows]))
    result = cli("study", "m.csv", "--out", "o", "--control", "sitting", "--jobs", 1)
    assert result.status == 0 and "heart_mean_rr_ms" in result.out and "synthetic" not in result.out
    table = pd.read_csv("o/indices.csv").query("index == 'heart_mean_rr_ms'")
    rr_ms = table.pivot(index="subject", columns="condition", values="value")
    assert (len(rr_ms), (rr_ms.maths < rr_ms.sitting).sum(), set(table.arm)) == (25, 23, {"reference"})


def test_the_example_is_marked_synthetic_and_is_not_overwritten(cli):
    manifest = read_manifest(Path(cli("study", "--example", "e", "--json").json()["manifest"]))
    assert manifest.synthetic and manifest.conditions == ["baseline", "pain", "stroop", "valsalva", "sham"]
    assert "--force" in cli("study", "--example", "e").err
