"""What the times, counters and empty cells of a text table say about its samples."""

import numpy as np
import pandas as pd
import pytest

import skna
import support

X_UV = support.noise(100, 8, 1000).round(3)
ROWS = np.arange(len(X_UV))


@pytest.fixture
def read(tmp_path):
    def read(columns, **options):
        pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
        return skna.read(tmp_path / "a.csv", **options)

    return read


def test_samples_may_resume_at_any_phase_after_a_pause(read):
    with pytest.warns(skna.SknaWarning, match="missing: 2000"):
        (lead,) = read({"time_s": ROWS / 1000 + 2.0004 * (ROWS >= 3000), "ecg_uV": X_UV})
    assert lead.fs == 1000
    np.testing.assert_array_equal(lead.samples, np.insert(X_UV, 3000, np.full(2000, np.nan)))


def test_single_lost_samples_are_gaps_where_the_times_are_fine_enough_to_tell(read):
    kept = np.delete(ROWS, lost := [100, 900, 2500, 7000])
    with pytest.warns(skna.SknaWarning, match="missing: 4"):
        (lead,) = read({"time_s": (kept / 1003).round(6), "ecg_uV": X_UV[kept]})
    assert (lead.fs, np.flatnonzero(np.isnan(lead.samples)).tolist()) == (1003, lost)


def test_a_jump_of_the_row_counter_is_a_gap(read):
    kept = np.r_[0:2000, 5000:8000]
    with pytest.warns(skna.SknaWarning, match="missing: 3000"):
        (lead,) = read({"sample": kept, "ecg_uV": X_UV[kept]}, fs=1000)
    np.testing.assert_array_equal(lead.samples[kept], X_UV[kept])


@pytest.mark.parametrize(("name", "per_s"), [("time_min", 1 / 60), ("Time (minutes)", 1 / 60), ("time_ns", 1e9)])
def test_the_unit_of_time_is_taken_from_its_heading(read, name, per_s):
    assert read({name: ROWS / 1000 * per_s, "ecg_uV": X_UV})[0].fs == 1000


@pytest.mark.parametrize("seconds", [60, 86400])
def test_minutes_and_days_do_not_pass_for_seconds(read, seconds):
    with pytest.raises(skna.SknaError, match="--fs"):
        read({"time": ROWS / 1000 / seconds, "ecg_uV": X_UV})


def test_a_rate_that_changes_is_warned_of(read):
    with pytest.warns(skna.SknaWarning, match=r"strays 0\.50 s"):
        read({"time_s": np.where(ROWS < 4000, ROWS, 1.25 * ROWS - 1000) / 1000, "ecg_uV": X_UV})


def test_rough_times_keep_their_start_and_own_up_to_a_pause(read):
    with pytest.warns(skna.SknaWarning) as caught:
        (lead,) = read({"time_s": 100 + ROWS // 10 / 100 + 5 * (ROWS > 3000), "ecg_uV": X_UV}, fs=1000)
    assert lead.start_s == 100
    assert "spans 13.0 s, but the samples 8.0 s" in str(caught[-1].message)


@pytest.mark.parametrize("names", [["a", "b"], [1, 2]])
def test_channels_in_turn_do_not_pass_for_one(read, names):
    with pytest.raises(skna.SknaError, match="a column for each channel"):
        read({"time_s": ROWS // 2 / 1000, "channel": names * 4000, "ecg_uV": X_UV}, fs=1000)


def test_a_channel_that_starts_late_is_kept(read):
    late_uv = np.where(ROWS < 7900, np.nan, X_UV)
    recording = read({"time_s": ROWS / 1000, "ecg_uV": late_uv, "other_uV": X_UV / 7})
    np.testing.assert_array_equal(recording["ecg"].samples, late_uv)


def test_empty_rows_at_the_start_are_not_skipped_silently(read):
    late_uv = np.where(ROWS < 50, np.nan, X_UV)
    with pytest.warns(skna.SknaWarning, match="skipped, the first at line 2"):
        read({"a_uV": late_uv, "b_uV": late_uv}, fs=1000)


def test_a_title_above_clock_times_is_no_sample(tmp_path):
    rows = "".join(f"10:00:00.{row:03},{X_UV[row]}\n" for row in range(100))
    (tmp_path / "a.csv").write_text("Report,\n,\nTime,ECG (uV)\n" + rows)
    np.testing.assert_array_equal(skna.read(tmp_path / "a.csv")["ECG"].samples, X_UV[:100])


def test_samples_along_a_line_are_refused_as_such(tmp_path):
    np.savetxt(tmp_path / "a.csv", [X_UV], delimiter=",")
    with pytest.raises(skna.SknaError, match="Transpose"):
        skna.read(tmp_path / "a.csv", 1000, "uV")
