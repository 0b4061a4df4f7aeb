import re
from pathlib import Path

import antropy
import numpy as np
import pandas as pd
import pytest

import skna
import support
from skna.analysis import envelopes, segments
from skna.nerve.synthetic import synthetic_ecg

ARRAY = ["in.npy", "--unit", "uV", "--out", "r", "--fs"]


def indices(label, envelope):
    table = pd.read_csv("r/indices.csv", dtype={"label": str})
    return table[(table.label == label) & (table.envelope == envelope)].set_index("index")


def test_indices_are_those_of_the_functions_and_of_antropy_across_chunks(cli, monkeypatch):
    monkeypatch.setattr(envelopes, "_CHUNK", 7000)
    np.save("in.npy", x := synthetic_ecg(30, 1000).samples_uv)
    assert cli("analyze", *ARRAY, 1000, "--window", 10, "--entropy", "sweep").status == 0
    for name, y in (("iskna", skna.iskna(x, 1000)), ("tvskna1", skna.tvskna(x, 1000))):
        found, y = indices("2", name), y[10_000:20_000]
        mobility, complexity = antropy.hjorth_params(y)
        wanted = [y.max(), y.mean(), y.std(), 1000 * mobility, complexity, antropy.katz_fd(y)]
        assert found.value[["max", "mean", "sd", "mobility", "complexity", "katz"]].tolist() == pytest.approx(
            wanted, rel=1e-6
        )
        usual = found[(found.m == 2) & (found.r == 0.2)].value
        assert usual.tolist() == pytest.approx([antropy.app_entropy(y), antropy.sample_entropy(y)], rel=1e-4)
        assert len(found.loc["sample_entropy"]) == 6
    # Only the two ends differ, where the analysis carries the hum on.
    assert indices("all", "tvskna3").value["mean"] == pytest.approx(skna.tvskna(x, 1000, (360, 480)).mean(), rel=1e-5)


def test_10_khz_comes_down_to_4_and_band_powers_are_the_tones(cli):
    tones = support.tone(200, 4, 12, 10_000) + support.tone(700, 2, 12, 10_000) + support.tone(3300, 50, 12, 10_000)
    np.save("in.npy", 50_000 + tones + support.noise(0.01, 12, 10_000))
    cli("analyze", *ARRAY, 10_000, "--no-notch", "--entropy", "none")
    powers = pd.read_csv("r/band_power.csv").set_index("low_hz")
    assert powers.power.tolist() == pytest.approx([8, 0, 2, 0, 0, 0, 0, 0], abs=0.01)
    assert powers.percent[150] == pytest.approx(80, abs=0.1)
    assert indices("all", "iskna").value["mean"] == pytest.approx(4 / np.pi, rel=0.01)
    assert "resampled from 10000 to 4000 Hz" in Path("r/report.html").read_text()


def test_only_a_line_in_both_baseline_and_task_is_notched(cli):
    x = support.noise(1, 40, 1000) + support.tone(300, 3, 40, 1000)
    x[20_000:] += support.tone(400, 3, 20, 1000)
    np.save("in.npy", x)
    Path("s.csv").write_text("label,start_s,end_s\nBaseline,0,19\ntask,21,40\n")
    result = cli("analyze", *ARRAY, 1000, "--segments", "s.csv", "--entropy", "none")
    lines = pd.read_csv("r/lines.csv")
    assert set(lines.frequency_hz[lines.notched].round()) == {300}
    assert re.search(r"Lines at.*400.0.* Hz are not in both", result.err)
    quiet = skna.iskna(support.noise(1, 40, 1000), 1000)[:19_000].mean()
    assert indices("Baseline", "iskna").value["mean"] == pytest.approx(quiet, rel=0.015)


def test_a_gap_is_left_out_and_complexity_says_why_it_is_missing(cli):
    x = support.noise(1, 40, 1000)
    x[25_000:30_000] = np.nan
    np.save("in.npy", x)
    assert cli("analyze", *ARRAY, 1000).status == 0
    whole, cut = indices("1", "iskna"), indices("2", "iskna")
    assert (whole.usable.iloc[0], cut.usable.iloc[0]) == (1, 0.75)
    assert cut.value["mean"] == pytest.approx(whole.value["mean"], rel=0.03)
    assert (np.isnan(cut.value["sample_entropy"]), cut.note["sample_entropy"]) == (True, "the segment has a gap")


def test_the_page_stands_alone_and_users_text_stays_text(cli):
    pd.DataFrame({"<script>ECG$x^$ (uV)": support.noise(50, 8, 1000)}).to_csv("in.csv", index=False)
    Path("s.csv").write_text("label;start;end\n=1+1;0;4,5\n<b>$\\x$ 安静;4,5;8\n", "utf-16")
    command = ["analyze", "in.csv", "--fs", 1000, "--out", "r", "--segments", "s.csv"]
    assert cli(*command).status == 0
    page = Path("r/report.html").read_text()
    assert ("<script>ECG" in page, "<b>$" in page, "&lt;b&gt;$\\x$ 安静" in page) == (False, False, True)
    assert set(re.findall(r'<[a-z]+ [^<>]*src="([^:]*):', page)) <= {"data"}
    assert indices("'=1+1", "iskna").end_s.iloc[0] == 4.5
    assert (cli(*command).status, cli(*command, "--force").status) == (2, 0)


@pytest.mark.parametrize(
    ("path", "verdict", "word"),
    [
        ("bioread-acq/r42_test.acq", "unfit", "low-pass"),
        ("macecgdb/test01_00s", "unfit", "resolution"),
        ("biosppy/ecg.txt", None, "counts"),
    ],
)
def test_the_verdict_comes_before_any_index(cli, data, path, verdict, word):
    first = cli("analyze", data / path, "--out", "r", "--json").json()["channels"][0]
    page = Path("r/report.html").read_text()
    assert verdict in (None, first["verdict"])
    assert page.index(word, page.index("<h2>Verdict")) < page.index("Amplitude")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("a,b\n1,2\n", "headings start and end"),
        ("label,start_ms,end_ms\nx,0,5000\n", "headings start and end"),
        ("label,start,end\nx,0,soon\n", "Line 2 .* 'soon'"),
        ("label,start,end\nx,5,5.5\n", "at least 1 s"),
        ("label,start,end\nx,0,4,5\n", "more cells"),
        ("label,start,end\nx,0,600\n", "outside the recording"),
    ],
)
def test_a_bad_table_of_segments_is_named(tmp_path, table, message):
    (tmp_path / "s.csv").write_text(table)
    with pytest.raises(skna.SknaError, match=message):
        segments.choose(str(tmp_path / "s.csv"), None, [], segments.Segment("all", 0, 60))


def test_markers_start_segments_and_gaps_do_not():
    gap = skna.Event(9, "gap: stream=all samples=1 seconds=0.001 cause=missed")
    events = [skna.Event(30, "task"), skna.Event(5, "rest_1"), gap]
    whole = segments.Segment("all", 0, 60)
    found = segments.choose(None, None, events, whole)
    assert [(each.start_s, each.end_s) for each in found] == [(0, 5), (5, 30), (30, 60)]
    assert segments.find_baseline(None, found, whole) == [segments.Segment("rest_1", 5, 30)]
    assert segments.choose("markers", 5, events, whole)[1] == segments.Segment("task", 30, 35)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("1000 --baseline calm", "no segment's label"),
        ("1000 --segments markers", "no markers"),
        ("1000 --window 0", "1 s or more"),
        ("1000 --resample 4000", "adds nothing"),
        ("1000 --iskna-band 500 1000", "too low for the band"),
        ("1000 --method wavelet", "analytic, vfcdm"),
    ],
)
def test_bad_input_gets_a_message_and_no_report(cli, arguments, message):
    np.save("in.npy", support.noise(50, 5, 1000))
    result = cli("analyze", *ARRAY, *arguments.split())
    assert (result.status, message in result.err, Path("r").exists()) == (2, True, False)


def test_unix_times_keep_their_fractions(cli):
    x = support.noise(1, 6, 1000)
    x[3300:4000] *= 5
    pd.DataFrame({"time_s": 1.7e9 + 0.125 + np.arange(6000) / 1000, "ecg_uV": x}).to_csv("in.csv", index=False)
    cli("analyze", "in.csv", "--out", "r", "--baseline", "1700000000.125:1700000003", "--entropy", "none")
    assert indices("all", "iskna").start_s.iloc[0] == 1.7e9 + 0.125
    assert pd.read_csv("r/bursts.csv").onset_s[0] - 1.7e9 == pytest.approx(3.4, abs=0.05)
