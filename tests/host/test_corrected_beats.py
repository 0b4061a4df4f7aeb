"""A user corrects beats.csv, and analyses again."""

import numpy as np
import pandas as pd
import pytest

import skna
from heart_support import NORMAL, ecg, sinus_times

pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")
TRUE_S = sinus_times(100)


@pytest.fixture(scope="module")
def lead():
    """Beat 30 is lost, a false one follows beat 60, beat 80 has another shape, and there is a gap after beat 90."""
    shapes = [NORMAL] * 100
    shapes[30], shapes[60], shapes[80] = (), (*NORMAL, (0.42, 0.009, 1000)), ((0, 0.03, -1500),)
    x = ecg(TRUE_S, 250, shapes)
    x[round(250 * (TRUE_S[90] + 0.4)) :][:10] = np.nan
    return x


@pytest.fixture(scope="module")
def first(lead):
    return skna.analyze(lead, 250, "uV")


def again(lead, table, folder, **how):
    table.to_csv(folder / "mine.csv", index=False, **how)
    return skna.analyze(lead, 250, "uV", beats=folder / "mine.csv")


def test_an_unchanged_table_gives_the_same_with_the_recording_and_alone(lead, first, tmp_path):
    assert set(first.beats.reason.dropna()) == {"missed", "premature", "pause", "shape", "gap"}
    first.save(tmp_path)
    with_lead, alone = skna.analyze(lead, 250, "uV", beats=tmp_path / "beats.csv"), skna.analyze(tmp_path / "beats.csv")
    for result in (with_lead, alone):
        pd.testing.assert_frame_equal(result.beats, first.beats)
        assert result.summary["hearts"][0]["rmssd_ms"] == pytest.approx(first.summary["hearts"][0]["rmssd_ms"])


@pytest.mark.parametrize("how", [{}, {"sep": ";", "decimal": ",", "encoding": "utf-8-sig", "float_format": "%.3f"}])
def test_a_beat_can_be_added_and_one_deleted(lead, first, tmp_path, how):
    table = first.beats[np.abs(first.beats.time_s - TRUE_S[60] - 0.42) > 0.05]
    added = pd.concat([table, pd.DataFrame({"time_s": [TRUE_S[30]]})])
    beats = again(lead, added, tmp_path, **how).beats
    assert beats.time_s.tolist() == pytest.approx(TRUE_S, abs=0.002)
    assert beats.reason.dropna().tolist() == ["shape", "shape", "gap"]


def test_a_users_verdict_stands_and_lasts(lead, first, tmp_path):
    table = first.beats.copy()
    table.loc[10, "normal"], table.loc[table.reason == "missed", "normal"] = False, True
    for _ in range(2):
        table = again(lead, table, tmp_path).beats
        assert (table.reason[10], table.normal[10], table.normal[30], table.rr_ms[30] > 1500) == ("hand", 0, 1, True)


def test_a_normal_beat_deleted_by_mistake_makes_no_normal_interval(lead, first, tmp_path):
    assert again(lead, first.beats.drop(index=10), tmp_path).beats.reason[10] == "missed"


def test_the_corrected_beats_serve_the_nerve_indices_too(tmp_path):
    x = ecg(TRUE_S[:30], 1000, [(*NORMAL, (0, 0.001, 300))])
    found = skna.analyze(x, 1000, "uV", entropy="none")
    found.beats.assign(time_s=found.beats.time_s + 0.3).to_csv(tmp_path / "late.csv", index=False)
    with pytest.warns(skna.SknaWarning, match="Are they of this recording"):
        late = skna.analyze(x, 1000, "uV", entropy="none", beats=tmp_path / "late.csv")
    assert late.summary["channels"][0]["qrs_leakage"] < 1 < 1.5 < found.summary["channels"][0]["qrs_leakage"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(channel="V5"), "has beats of 'V5'"),
        (lambda t: t.assign(time_s=t.time_s + 500), "Give the beats of this recording"),
        (lambda t: t.assign(time_s=t.time_s * 1000), "in seconds"),
        (lambda t: t.assign(normal="maybe"), "Line 2 .* True, False or nothing"),
        (lambda t: t.assign(time_s=t.time_s.astype(object).mask(t.index == 3, "soon")), "Line 5 .* a number"),
        (lambda t: pd.concat([t, t[5:6]]), "have one time"),
        (lambda t: t[:0], "lists no beats"),
        (lambda t: t[["time_s"]], "has not the columns"),
    ],
)
def test_a_wrong_table_is_refused(lead, first, tmp_path, change, message):
    with pytest.raises(skna.SknaError, match=message):
        again(lead, change(first.beats), tmp_path)


def test_the_command_does_not_write_over_the_corrections(cli, lead):
    np.save("x.npy", lead)
    words = ("analyze", "x.npy", "--fs", 250, "--unit", "uV", "--out")
    assert cli(*words, "r").status == 0
    refused = cli(*words, "r", "--beats", "r/beats.csv", "--force")
    assert (refused.status, "is an input" in refused.err) == (2, True)
    assert cli(*words, "s", "--beats", "r/beats.csv").status == 0
