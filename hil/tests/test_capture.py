"""Lost samples, time, and memory."""

import struct

import numpy as np
import pytest

import skna
import support
from skna.live.bench import Memory
from skna.live.clocks import Timeline
from skna.live.sink import Sink
from skna.live.streams import Stream
from skna.live.track import Track
from skna_device.link import protocol
from skna_sim import interpreter


def time_error_s(data):
    return np.abs(data.times_s("ECG") - data.values("ECG")[:, 0] / 100).max()


@pytest.fixture(params=["pico2_w", "pyboard_d"])
def either(request, simulate):
    """As `simulate`, with capture by DMA and by interrupt."""
    return lambda *faults, **options: simulate(*faults, name=request.param, **options)


@pytest.mark.parametrize(("seconds", "drift"), [(0.08, 0), (0.256, 0), (65.536, 0), (4, 0.025), (4, -0.025)])
def test_a_stall_gives_the_true_gap_and_true_times(either, plan, seconds, drift):
    bench = either(f"stall=5:{seconds}", f"drift={drift}", source=support.ramp(seconds + 8))
    take = bench.take(plan(raw=True), seconds + 7)
    lost = round(1000 * seconds * (1 + drift))
    assert take.board.samples_lost == pytest.approx(lost, abs=bool(drift))
    ((start_s, samples, cause),) = support.gaps(take.data.markers, "all")
    assert (start_s, samples, cause) == (pytest.approx(5, abs=0.003), take.board.samples_lost, "missed")
    assert time_error_s(take.data) < 0.001
    after = take.data.times_s("SKNA") > 5
    assert take.data.values("SKNA")[after, 2][:11].tolist() == [1] * 10 + [0]


@pytest.mark.parametrize("late_us", range(450, 1600, 100))
def test_a_late_read_gives_the_right_sample_or_none(either, plan, late_us):
    """DRDY comes at 2.0005 s, so the longer of these stalls end around the next one."""
    take = either(f"stall=2.0004:{late_us / 1e6}", source=support.ramp(4)).take(plan(raw=True), 3)
    numbers = np.rint(take.data.times_s("ECG") * 1000)
    np.testing.assert_allclose(take.data.values("ECG")[:, 0], numbers / 10, atol=0.03)
    assert take.board.samples_lost == 3000 - len(numbers) <= 2
    assert take.data.values("SKNA")[:, 0].max() < 0.05


def test_a_gap_over_the_end_of_a_second_does_not_upset_mobility(simulate, plan):
    stalls = [f"stall={second}.95:0.01" for second in (1, 2, 3)]
    upset, calm = (simulate(*faults).take(plan(), 11).data.values("Summary") for faults in (stalls, ()))
    assert np.isnan(upset[:9, 4:6]).all()
    assert upset[9:] == pytest.approx(calm[9:], abs=0)
    assert upset[1:4, 6].astype(int).tolist() == [8, 9, 9]


def test_a_main_loop_that_is_held_up_overruns_and_says_so(either, plan):
    short = either("busy=2:0.6").take(plan(), 4)
    long = either("busy=2:2", source=support.ramp(7)).take(plan(raw=True), 6)
    assert short.board.samples_lost == 0
    assert support.gaps(long.data.markers, "all")[0][1:] == (long.board.samples_lost, "overrun")
    assert long.board.samples_lost == pytest.approx(1300, abs=100)
    assert time_error_s(long.data) < 0.001


@pytest.mark.parametrize("drift", [0.02, -0.02])
@pytest.mark.not_on_arm
def test_times_are_true_after_10_minutes_with_the_clock_off(simulate, plan, drift):
    take = simulate(f"drift={drift}", source=support.ramp(601)).take(plan(rate=500, raw=True), 600)
    assert time_error_s(take.data) < 0.005
    assert (take.board.samples, take.board.samples_lost) == (300_000 * (1 + drift), 0)


@pytest.mark.not_on_arm  # it tests the host
def test_clumps_from_a_fast_clock_get_even_times(simulate, plan):
    take = simulate("clumps=0.5", "drift=0.01", source=support.ramp(21)).take(plan(raw=True), 20)
    np.testing.assert_allclose(np.diff(take.data.times_s("ECG")), 1 / 1010, rtol=2e-3)
    assert time_error_s(take.data) < 0.002
    assert take.board.measured_rate_hz == pytest.approx(1010, abs=0.05)


def test_times_are_true_at_once_after_a_gap_in_which_the_rate_moved(plan):
    """1000 Hz for 5 s, then 1001 Hz. Nothing is kept of an hour, and raw samples return before the summaries do."""

    def ready_s(sample):
        return np.minimum(sample, 4999) / 1000 + np.maximum(sample - 4999, 0) / 1001

    memory, timeline = Memory(), Timeline(1000, lambda board_s: board_s)
    sink, streams = Sink([memory]), {protocol.RAW: Stream("ECG", "ECG", 1000, "", [])}
    sink.begin(0, None, "")
    track = Track(plan(features=False, raw=True), streams, sink, timeline, "")
    for first in (*range(0, 5000, 100), *range(3_605_000, 3_610_000, 100)):
        track.accept(protocol.RAW, struct.pack("<IBBI", first, 100, 0, 0))
        if first % 1000 == 900:
            track.accept(protocol.SUMMARY, struct.pack("<IQ", first - 900, round(1e6 * ready_s(first + 99))))
    samples = np.r_[0:5000, 3_605_000:3_610_000]
    np.testing.assert_allclose(memory.times_s("ECG"), ready_s(samples - 1.5), atol=1e-4, rtol=0)


@pytest.mark.filterwarnings("ignore::skna.SknaWarning")
def test_a_short_run_after_a_restart_takes_the_rate_of_the_one_before(simulate, plan):
    take = simulate("drift=-0.02", "crash=1.93", source=support.ramp(5)).take(plan(raw=True), 3.05)
    assert take.board.restarts == 1
    assert take.data.times_s("ECG")[-1] > 2.9
    assert time_error_s(take.data) < 0.002


def test_a_run_too_short_to_be_timed_says_so(simulate, plan):
    with pytest.warns(skna.SknaWarning, match="before its converter was timed"), pytest.raises(skna.SknaError):
        simulate("no-drdy=0.85").take(plan(raw=True), 3)


@pytest.mark.not_on_arm
def test_interrupts_that_stay_masked_end_the_run_before_the_ticks_can_wrap(simulate, plan):
    with pytest.raises(skna.SknaError, match="DRDY has stopped"):
        simulate("stall=2:1100").take(plan(rate=500), 130)


def test_an_edge_before_the_first_sample_gets_no_marker(either, plan):
    """Sample 0 stands for 0 s, but is ready only 1.5 periods later."""
    bench = either("trigger=0", "trigger=0.5")
    assert bench.take(plan(), 1).data.markers == [(pytest.approx(0.5, abs=0.001), "trigger")]


def test_times_are_true_before_the_converter_was_timed(either, plan):
    assert either("drift=0.025", "trigger=0.09").take(plan(), 2).data.markers == [
        (pytest.approx(0.09, abs=0.0005), "trigger")
    ]
    held_up = either("drift=0.02", "busy=0.01:2", source=support.ramp(6)).take(plan(raw=True), 4)
    assert held_up.board.samples_lost > 1000
    assert time_error_s(held_up.data) < 0.002


def test_the_button_and_the_trigger_mark_their_moments(either, plan):
    marked = either("drift=0.02", "button=1.5", "trigger=2.2503", "trigger=2.26").take(plan(), 3).data.markers
    assert sorted(marked) == [
        (pytest.approx(time_s, abs=0.001), text)
        for time_s, text in [(1.5, "button"), (2.2503, "trigger"), (2.26, "trigger")]
    ]


def test_streaming_allocates_nothing(either, plan):
    board = either("stall=1.5:0.08", lock_heap=True).take(plan(8, raw=True), 3).board
    assert (board.restarts, board.samples, board.samples_lost) == (0, 2920, 80)


def test_nothing_is_lost_or_leaked_across_the_wrap_of_ticks_us(simulated, tmp_path):
    faults = [f"uptime={2**30 / 1e6 - 12}"]
    with skna.record(tmp_path / "a.xdf", "sim", raw=True, sim_source=support.ramp(40), sim_faults=faults) as recorder:
        board, states = recorder._sessions[0].client.link.board, []
        for _ in range(6):
            recorder.wait(5)
            states.append(dict(board.inspect()))
    assert states[0]["ticks_us"] > 1e9 > states[-1]["ticks_us"]
    assert max(state["heap_bytes"] for state in states[3:]) <= max(state["heap_bytes"] for state in states[:3]) + 512
    ecg = support.load_xdf(tmp_path / "a.xdf")["ECG"]
    assert recorder.boards[0].samples_lost == 0
    np.testing.assert_allclose(ecg["time_series"][:, 0] / 100, ecg["time_stamps"], atol=0.001)


@pytest.mark.not_on_arm
def test_without_micropython_or_terminals_the_simulation_gives_the_same(either, plan, monkeypatch):
    def take():
        return either("stall=1.2:0.01").take(plan(2, raw=True), 2).data

    expected = take()
    monkeypatch.setattr(interpreter, "available", lambda: False)
    monkeypatch.delattr("os.openpty")
    found = take()
    for kind in ("SKNA", "ECG", "Summary"):
        np.testing.assert_array_equal(found.values(kind), expected.values(kind))
