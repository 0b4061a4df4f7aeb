"""Beats, gating and EEG from the board, and chest straps."""

import edfio
import numpy as np
import pandas as pd
import pytest
from bumble.profiles.heart_rate_service import HeartRateService

import skna
import support
from heart_support import ecg
from skna.board import converter
from skna.live.bench import Memory
from skna.live.recorder import Recorder
from skna.live.strap import Strap, intervals_ms
from skna_sim import faults
from skna_sim.bleak_backend import backends
from skna_sim.board import SimulatedBoard
from skna_sim.cable import SimulatedCable
from skna_sim.radio import Radio

pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")
BEATS_S = np.cumsum(np.random.default_rng(0).uniform(0.75, 0.85, 50))
HEART = [skna.Signal("", 1000, "uV", ecg(BEATS_S, 1000, noise_uv=2))]


@pytest.mark.parametrize("rate", [1000, 500])
def test_beats_come_with_true_times_and_a_gap_breaks_their_chain(simulate, plan, rate):
    take = simulate("drift=0.02", "stall=10:0.05", source=HEART, lock_heap=True).take(
        plan(rate=rate, beats=1, eeg=[1]), 20
    )
    times_s, rr_ms = take.data.times_s("Beats"), take.data.values("Beats")[:, 0]
    nearest = np.abs(times_s[:, None] - BEATS_S).argmin(axis=1)
    np.testing.assert_allclose(times_s, BEATS_S[nearest], atol=0.003)
    assert (take.board.restarts, len(times_s) >= 22, np.isnan(rr_ms).sum()) == (0, True, 2)
    known = np.isfinite(rr_ms)
    np.testing.assert_allclose(rr_ms[known], 1000 * np.diff(BEATS_S)[nearest[known] - 1], atol=3)


def test_the_gated_summary_is_the_mean_of_the_rows_clear_of_beats(simulate, plan, data):
    take = simulate(source=[skna.read(data / "ptb/s0010_re")["vx"]]).take(plan(beats=1), 30).data
    rows_s, rows, summaries = take.times_s("SKNA"), take.values("SKNA"), take.values("Summary")
    clear = np.abs(rows_s[:, None] - take.times_s("Beats")).min(axis=1) > 0.11975
    for second in range(3, 28):
        own = slice(50 * second - 25, 50 * second + 25)
        assert summaries[second, 7:] == pytest.approx(rows[own][clear[own], :2].mean(axis=0), rel=0.02)
    assert np.nanmean(summaries[:, 8]) < 0.9 * summaries[1:, 3].mean()


def test_eeg_is_what_the_converter_would_give_at_250_hz(simulate, plan, profile):
    x = support.tone(10, 50, 4, 2000) + support.tone(70, 20, 4, 2000) - 40_000
    take = simulate(source=[skna.Signal("", 2000, "uV", x)]).take(plan(rate=profile.rate_hz, eeg=[1]), 3).data
    times_s = take.times_s("EEG")[5:]
    wanted = sum(a * converter.droop(f, 250) * np.sin(2 * np.pi * f * times_s + 0.3) for f, a in ((10, 50), (70, 20)))
    assert np.diff(times_s) == pytest.approx(0.004, rel=0.01)
    np.testing.assert_allclose(take.values("EEG")[5:, 0] + 40_000, wanted, atol=4)  # the times are good to 0.3 ms


def test_the_preset_gives_eeg_and_a_tetrahedron_to_the_report_and_the_exports(simulated, cli, data):
    source = ["--sim-source", data / "ptb/s0010_re", "--seconds", 36]
    assert cli("record", "--device", "sim", "--preset", "eeg-ecg", "--out", "a.xdf", *source).status == 0
    result = cli("analyze", "a.xdf", "--out", "r", "--entropy", "none", "--json").json()
    (heart,) = result["hearts"]
    assert (heart["heart_rate_bpm"], heart["prd_deg"] > 0) == (pytest.approx(82, abs=1), True)
    table = pd.read_csv("r/indices.csv")
    assert set(table.channel[table.envelope == "eeg"]) == {f"eeg_{number}" for number in range(1, 10)}
    assert set(table.label) == {"all", "1"}  # beats are no markers
    assert all(0 < each["gated_askna"] < 1.1 * each["askna"] for each in result["channels"])
    assert len(cli("export", "a.xdf", "--out", "b.csv", "--json").json()["files"]) == 6
    cli("export", "a.xdf", "--out", "b.bdf")
    assert edfio.read_bdf("b.bdf").get_signal("eeg_9").sampling_frequency == pytest.approx(250, abs=0.01)


@pytest.mark.parametrize("fields", [{}, {"energy_expended": 7}, {"heart_rate": 300, "sensor_contact_detected": True}])
def test_measurements_decode_as_bumble_encodes_them(fields):
    measurement = HeartRateService.HeartRateMeasurement(**{"heart_rate": 70, "rr_intervals": [0.75, 1.0], **fields})
    assert intervals_ms(bytes(measurement)) == [750, 1000]
    assert intervals_ms(bytes(HeartRateService.HeartRateMeasurement(70, False, None, [1.0]))) == []


@pytest.fixture
def wearer(simulated, tmp_path):
    """A second board, which records to its card and may serve as a strap."""

    def make(heart_rate, *fault_texts):
        config = {"format": 1, "heart_rate": heart_rate, "card": {"folder": str(tmp_path), "beats": 1}}
        boards.append(SimulatedBoard(source=HEART, faults=faults.parse(fault_texts), config=config, card=str(tmp_path)))
        return Strap.named("any", **backends(Radio(boards[-1])))

    boards = []
    yield make
    for board in boards:
        board.power_off()


@pytest.mark.not_on_arm  # it tests the host
def test_a_strap_is_recorded_beside_the_board_through_a_dropout(wearer, plan):
    memory = Memory()
    with Recorder(
        [SimulatedCable(SimulatedBoard())], plan(), [memory], 30, strap=wearer(True, "dropout=20:3")
    ) as recorder:
        recorder.wait()
    rr_ms, true_ms = memory.values("Beats")[:, 0], 1000 * np.diff(BEATS_S)
    assert np.isnan(rr_ms).sum() == 2
    for run in np.split(rr_ms, np.flatnonzero(np.isnan(rr_ms)))[1:]:
        windows = np.lib.stride_tricks.sliding_window_view(true_ms, len(run) - 1)
        assert (len(run) > 8, np.abs(windows - run[1:]).max(axis=1).min() < 2.5) == (True, True)


def test_the_heart_rate_service_is_off_unless_asked_for(wearer, plan):
    with pytest.raises(skna.SknaError, match="in range: none"):
        Recorder([SimulatedCable(SimulatedBoard())], plan(), [], 5, strap=wearer(False))
