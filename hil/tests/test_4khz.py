"""The board at 4 kHz, from its converter to the files."""

import warnings

import edfio
import numpy as np
import pandas as pd
import pytest

import skna
import support
from heart_support import ecg
from skna.board import CmsisKernels, converter, run_detector

RATE = 4000
BEATS_S = np.cumsum(np.random.default_rng(0).uniform(0.75, 0.85, 10))


def time_error_s(data):
    return np.abs(data.times_s("ECG") - data.values("ECG")[:, 0] / 100).max()


def ramp(seconds):
    return support.ramp(seconds, RATE)


def test_its_features_and_beats_are_those_of_skna_run_on_its_own_samples(simulate, plan):
    """The second channel's magnitudes are near the top of their range, so its sums fill their fields."""
    heart = ecg(BEATS_S, 8000, noise_uv=2)
    loud = support.tone(700, 250, 8, 8000) * (1 + 0.1 * support.tone(3, 1, 8, 8000))
    source = [skna.Signal("", 8000, "uV", x_uv) for x_uv in (heart, loud)]
    bench = simulate("drift=0.02", "noise=1", source=source, lock_heap=True)
    take = bench.take(plan(2, RATE, raw=True, beats=1), 7)
    assert (take.board.samples_lost, take.board.restarts, bench.link.board.inspect()["violations"]) == (0, 0, [])

    raw_uv, rows, summaries = (take.data.values(kind) for kind in ("ECG", "SKNA", "Summary"))
    for channel in range(2):
        own = skna.Signal("", RATE, "uV", raw_uv[:, channel], converter="ADS1299")
        table = skna.run(skna.Recording((own,)), rate=RATE)
        found = rows[:, [2 * channel, 2 * channel + 1, 4 + channel]]
        np.testing.assert_allclose(found, table[["iskna_uv", "tvskna_uv", "flags"]], atol=1e-6, rtol=0)
        iskna, tvskna = found[:350, :2].T.reshape(2, 7, 50)
        summary = summaries[:7, 6 * channel : 6 * channel + 6]
        expected = [iskna.mean(1), iskna.std(1), iskna.max(1), tvskna.mean(1)]
        np.testing.assert_allclose(summary[:, :4].T, expected, rtol=1e-3, atol=1e-4)
        np.testing.assert_allclose(summary[:, 4:], table.iloc[49::50, 4:6], atol=1e-4)
    assert (rows[50:, 3].min() > 200, rows[50:, 5].any(), np.isfinite(summaries[6]).all()) == (True, False, True)

    beats = run_detector(converter.quantise(raw_uv[:, 0], 24), RATE, 24, CmsisKernels())
    beats_s = take.data.times_s("Beats")
    np.testing.assert_allclose(beats_s, take.data.times_s("ECG")[beats], atol=1e-6)
    np.testing.assert_allclose(beats_s[-6:], BEATS_S[BEATS_S < 6.7][-6:], atol=0.003)
    clear = np.abs(take.data.times_s("SKNA")[:, None] - beats_s).min(axis=1) > 0.12 / 1.02
    for second in range(3, 7):
        own = slice(50 * second - 25, 50 * second + 25)
        gated = rows[own][clear[own], :4].mean(axis=0)
        assert summaries[second, 14:] == pytest.approx(gated, rel=0.02)


@pytest.mark.parametrize("drift", [0.025, -0.025])
def test_gaps_markers_and_eeg_have_true_times(simulate, plan, drift):
    bench = simulate(f"drift={drift}", "stall=2:0.3", "trigger=1.2503", "mask=3:0.2", source=ramp(5))
    take = bench.take(plan(1, RATE, raw=True, eeg=[1]), 4)
    ((start_s, samples, cause),) = support.gaps(take.data.markers, "all")
    assert (start_s, cause) == (pytest.approx(2, abs=0.001), "missed")
    assert samples == pytest.approx(0.3 * RATE * (1 + drift), abs=2)
    assert (pytest.approx(1.2503, abs=0.0005), "trigger") in take.data.markers
    assert take.board.measured_rate_hz == pytest.approx(RATE * (1 + drift), rel=1e-4)
    # Each sample tells its own time, so one that was lost or repeated unseen would shift all after it by 250 µs.
    offsets_s = take.data.times_s("ECG") - take.data.values("ECG")[:, 0] / 100
    assert (np.abs(offsets_s).max() < 0.001, np.ptp(offsets_s[RATE:]) < 0.5 / RATE + 0.025 / 100) == (True, True)
    settled = np.diff(take.data.times_s("EEG"), prepend=0) < 0.005
    eeg_s = take.data.values("EEG")[:, 0] / 100
    assert np.median(np.abs(eeg_s - take.data.times_s("EEG"))[settled]) < 0.0005


@pytest.mark.not_on_arm
@pytest.mark.parametrize(("name", "chips", "busy_s"), [("pico2_w", 1, 0.6), ("pico2_w", 2, 0.27), ("pico_w", 1, 0.07)])
def test_the_main_loop_may_be_held_up_as_long_as_the_docs_say(simulate, plan, name, chips, busy_s):
    """Five times, each at another moment of a block; and then for too long."""
    faults = [f"busy={1 + 0.82 * step}:{busy_s}" for step in range(5)] + [f"busy=5.5:{busy_s + 0.15}"]
    bench = simulate("drift=0.025", *faults, name=name, chips=chips, source=ramp(8))
    take = bench.take(plan(1, RATE, features=False, raw=True), 7)
    assert [(start_s > 5.3, cause) for start_s, _, cause in support.gaps(take.data.markers, "all")] == [
        (True, "overrun")
    ]
    assert time_error_s(take.data) < 0.001


@pytest.mark.not_on_arm
def test_two_chips_are_read_within_a_period_of_a_fast_converter(simulate, plan):
    bench = simulate("drift=0.025", chips=2, source=ramp(3))
    take = bench.take(plan(16, RATE, features=[16], raw=[1, 16]), 2)
    assert (take.board.samples_lost, bench.link.board.inspect()["violations"]) == (0, [])
    np.testing.assert_array_equal(*take.data.values("ECG").T)
    assert time_error_s(take.data) < 0.001


@pytest.mark.not_on_arm
@pytest.mark.filterwarnings("ignore:SIMULATED")
def test_every_export_holds_the_samples_and_analyses_like_the_board(simulated, cli):
    recording = ["--device", "sim", "--rate", RATE, "--raw", "--seconds", 12, "--sim-fault", "drift=0.01"]
    result = cli("record", *recording, "--out", "a.xdf", "--json").json()
    assert (result["samples"], result["samples_lost"]) == (48_400, 0)
    stream = support.load_xdf("a.xdf")["ECG"]
    raw_uv = stream["time_series"][:, 0]
    bids = "set/sub-01/beh/sub-01_task-rest_physio.tsv.gz"
    for out in ("b.csv", "b.bdf", bids):
        assert cli("export", "a.xdf", "--out", out).status == 0
    np.testing.assert_allclose(pd.read_csv("b_ecg.csv"), np.c_[stream["time_stamps"], raw_uv], atol=1e-6)
    np.testing.assert_allclose(edfio.read_bdf("b.bdf").get_signal("ecg_1").data[: len(raw_uv)], raw_uv, atol=0.011)
    for name in ("a.xdf", "b_ecg.csv", "b.bdf", bids):
        signal = next(each for each in skna.read(name) if each.name.startswith("ecg"))
        assert (signal.fs, signal.converter) == (pytest.approx(4040, rel=1e-4), "ADS1299"), name
        np.testing.assert_allclose(signal.samples[: len(raw_uv)], raw_uv, atol=0.011)

    means = skna.analyze("a.xdf", entropy="none").indices.query(
        "`index` == 'mean' and envelope in ('iskna', 'tvskna1')"
    )
    on_host, on_board = (means.value[means.channel == name].tolist() for name in ("ecg_1", "board_1"))
    assert (len(on_host), on_host) == (2, pytest.approx(on_board, rel=0.05))


@pytest.mark.not_on_arm
@pytest.mark.parametrize(("name", "channels"), [("pico2_w", 16), ("pico_w", 4)])
def test_raw_samples_that_fill_the_backlog_in_a_second_are_collected_in_time(simulate, plan, name, channels):
    bench = simulate(name=name, chips=1 + (channels > 8), source=[skna.Signal("", RATE, "uV", ecg(BEATS_S, RATE))])
    with warnings.catch_warnings(action="error", category=skna.SknaWarning):  # such as that USB is falling behind
        take = bench.take(plan(channels, RATE, features=False, raw=True), 3)
    assert (take.board.samples, take.board.samples_lost) == (3 * RATE, 0)


@pytest.mark.not_on_arm
def test_over_ble_features_take_what_they_do_at_1_khz_and_one_raw_channel_fits(simulate, plan):
    def sent_bytes(rate, **streams):
        bench = simulate(device="sim-ble")
        assert bench.take(plan(8, rate, **streams), 4).board.samples_lost == 0
        return bench.link.board.inspect()["ble"]["sent_bytes"]

    with warnings.catch_warnings(action="error", category=skna.SknaWarning):
        assert sent_bytes(RATE) == pytest.approx(sent_bytes(1000), rel=0.03)
        sent_bytes(RATE, raw=[1])


@pytest.mark.not_on_arm
def test_raw_samples_that_ble_cannot_carry_are_warned_of_and_cost_no_features(simulate, plan):
    with pytest.warns(skna.SknaWarning) as caught:
        take = simulate(device="sim-ble", backlog_kb=32).take(plan(3, RATE, raw=True), 4)
    assert "1 of raw samples" in str(caught[0].message)
    assert {cause for _, _, cause in support.gaps(take.data.markers, "ECG")} == {"backlog"}
    assert len(take.data.times_s("SKNA")) == 200


@pytest.mark.parametrize(
    ("name", "faults", "options", "message"),
    [
        ("pyboard_d", [], {}, "Only the Picos have that. This board can record at 1000 or 500 Hz"),
        ("pico2_w", ["bad-dma"], {}, "by DMA. Its frames differ"),
        ("pico2_w", [], {"config": {"format": 1, "capture": "interrupt"}}, "skna.json asks for interrupts"),
        ("pico_w", [], {}, "no time for features at this rate. Ask for raw samples, or a lower rate"),
    ],
)
def test_a_board_that_cannot_keep_up_says_what_it_can_do(simulate, plan, name, faults, options, message):
    bench = simulate(*faults, name=name, **options)
    with pytest.raises(skna.SknaError, match=message):
        bench.take(plan(1, RATE), 1)
    assert bench.request("benchmark", profile=RATE)["max_channels"] == 0
    assert bench.take(plan(), 1).board.samples == 1000


@pytest.mark.not_on_arm
def test_doctor_holds_it_to_the_data_sheet_for_this_rate(simulated, cli):
    def doctor(*arguments):
        result = cli("doctor", "--rate", RATE, "--json", *arguments)
        return {each["name"]: each for each in result.json()["checks"] if each["verdict"] != "pass"}

    assert doctor("--device", "sim") == {}
    assert "the datasheet has 0.56" in doctor("--device", "sim", "--sim-fault", "noise=2")["Noise"]["found"]
    assert "1000 or 500 Hz" in doctor("--device", "sim:pyboard_d")["Capture"]["remedy"]
