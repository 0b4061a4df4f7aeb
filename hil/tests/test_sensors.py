"""The optional sensors, from their models' pins to the recording."""

import asyncio

import numpy as np
import pandas as pd
import pytest

import skna
import support
from skna.live import card_log
from skna.live.bench import Memory
from skna_sim import parts

ALL = ["motion", "belt", "position"]
WITHIN_S = 0.02


def onset_s(data):
    """Where x first crosses half of the 0.5 g with which a simulated movement starts."""
    times_s, x_g = data.times_s("Motion"), data.values("Motion")[:, 0]
    after = np.argmax(x_g > 0.25)
    return np.interp(0.25, x_g[after - 1 : after + 1], times_s[after - 1 : after + 1])


def assert_is_the_wearer(data, at_s, seconds):
    """Against the closed forms of the simulated movement and breathing."""
    assert onset_s(data) == pytest.approx(at_s, abs=WITHIN_S)
    since_s, found_g = data.times_s("Motion") - at_s, data.values("Motion")
    moving, still = (since_s > 0.04) & (since_s < seconds - 0.04), (since_s < -0.04) | (since_s > seconds + 0.04)
    swings_g = [0.5, 0.3, 0.2] * np.cos(2 * np.pi * since_s[moving, None] * [1.7, 2.9, 1.1])
    np.testing.assert_allclose(found_g[moving] - [0, 0, 1], swings_g, atol=0.07)
    np.testing.assert_allclose(found_g[still] - [0, 0, 1], 0, atol=0.0081)
    breath = 50 + 20 * np.sin(2 * np.pi * 0.25 * data.times_s("Respiration"))
    np.testing.assert_allclose(data.values("Respiration")[:, 0], breath, atol=0.15)  # as it moves in 5 ms


@pytest.mark.filterwarnings("ignore:The link was lost:skna.SknaWarning")
@pytest.mark.parametrize(
    ("link", "name", "rate", "faults"),
    [
        ("sim", "pico2_w", 1000, ["drift=0.02", "motion-drift=-0.08"]),
        ("sim-ble", "pico2_w", 1000, ["drift=-0.02", "dropout=2:3"]),
        ("sim", "nucleo_wb55", 500, ["motion-drift=0", "busy=3.2:0.5"]),  # the two clocks never slide
        ("sim", "pico2_w", 4000, ["motion-drift=0.1", "uptime=1070"]),  # the ticks wrap
    ],
)
def test_a_movement_and_each_breath_are_at_their_true_time(simulate, plan, link, name, rate, faults):
    bench = simulate("move=3.337:1.5", *faults, device=link, name=name, sensors=ALL, lock_heap=True)
    take = bench.take(plan(rate=rate, sensors=["motion", "belt"]), 6)
    assert_is_the_wearer(take.data, 3.337, 1.5)
    assert (take.board.samples_lost, take.data.markers, take.board.sensor_faults) == (0, [], {})
    assert take.board.reconnects == (link == "sim-ble")
    for kind, rate_hz in (("Motion", 50), ("Respiration", 30)):
        times_s = take.data.times_s(kind)
        np.testing.assert_allclose(np.diff(times_s), rate / take.board.measured_rate_hz / rate_hz, rtol=0.005)
        assert (times_s[0], times_s[-1]) == pytest.approx((0, 6), abs=0.1)
    assert bench.link.board.inspect()["violations"] == []


def test_a_card_holds_the_same(simulate, tmp_path):
    card = {"folder": str(tmp_path), "sensors": ALL}
    config = {"format": 1, "card": card, "sensors": parts.sensors_of("pico2_w", ALL)}
    faults = "move=3.337:1.5", "drift=0.02", "card-stall=3:0.45"
    bench = simulate(*faults, config=config, card=str(tmp_path), utc=1_800_000_000)
    bench.link.board.run_until(0)
    bench.runner.call(asyncio.sleep(7))
    bench.request("stop")
    card_log.replay(tmp_path / "skna0001.log", [data := Memory()], position=True)
    assert_is_the_wearer(data, 3.337, 1.5)
    assert (data.markers, len(data.times_s("Position")) >= 6) == ([], True)


@pytest.mark.parametrize(
    ("board", "faults", "causes"),
    [
        ("pico2_w", ("motion-pulled", "belt-pulled", "gps-pulled"), ("absent", "out-of-range", "absent")),
        ("pyboard_d", ("motion-babbles", "belt-babbles", "gps-babbles"), ("garbled", "garbled", "garbled")),
        ("nucleo_wb55", ("i2c-stuck", "belt-pulled", "gps-no-fix"), ("absent", "out-of-range", "no-fix")),
    ],
)
def test_a_sensor_that_fails_for_a_while_costs_no_sample_is_named_and_returns(simulate, plan, board, faults, causes):
    bench = simulate(*(f"{fault}=2:4" for fault in faults), name=board, sensors=ALL, source=support.ramp(10))
    with pytest.warns(skna.SknaWarning) as warned:
        take = bench.take(plan(raw=True, sensors=ALL), 8)
    assert (take.board.samples, take.board.samples_lost, take.board.sensor_faults) == (8000, 0, {})
    np.testing.assert_allclose(take.data.values("ECG")[:, 0] / 100, take.data.times_s("ECG"), atol=0.001)
    for title in ("accelerometer", "belt", "GPS receiver"):
        assert any(f"The {title} gives no readings" in str(each.message) for each in warned)
    for stream, cause, rate_hz in zip(("Motion", "Respiration", "Position"), causes, (50, 30, 1), strict=True):
        start_s, rows, named = max(support.gaps(take.data.markers, stream), key=lambda gap: gap[1])
        assert (named, start_s, rows / rate_hz) == (cause, pytest.approx(2.4, abs=0.9), pytest.approx(4.4, abs=0.9))
        times_s = take.data.times_s(stream)
        assert not np.any((times_s > start_s + 0.01) & (times_s < start_s + (rows - 1) / rate_hz))
        assert times_s[-1] > 6.9
    np.testing.assert_allclose(take.data.values("Motion") - [0, 0, 1], 0, atol=0.0081)  # none of the babble is kept
    assert bench.link.board.inspect()["violations"] == []


@pytest.mark.parametrize(
    ("changes", "faults"),
    [
        (
            {"i2c": {"bus": 0, "sda": 8, "scl": 9}, "position": {"uart": 0, "tx": 0, "rx": 1, "baud": 4800}},
            {"motion": "absent", "position": "garbled"},
        ),
        (
            {"i2c": {"bus": 1, "sda": 4, "scl": 5}, "belt": {"pin": 6}, "position": {"uart": 0}},
            dict.fromkeys(ALL, "miswired"),
        ),
    ],
)
def test_wrong_wires_in_skna_json_are_named_and_leave_one_gap(simulate, plan, changes, faults):
    bench = simulate(config={"format": 1, "sensors": parts.sensors_of("pico2_w", ALL) | changes})
    with pytest.warns(skna.SknaWarning, match="gives no readings"):
        take = bench.take(plan(sensors=ALL), 3)
    assert (take.board.sensor_faults, take.board.samples, take.board.samples_lost) == (faults, 3000, 0)
    assert support.gaps(take.data.markers, "Motion") == [(0, 150, faults["motion"])]


def test_the_accelerometer_is_found_at_its_other_address(simulate, plan):
    take = simulate(sensors=["motion"], motion_address=0x19).take(plan(sensors=["motion"]), 2)
    assert (len(take.data.times_s("Motion")) > 95, take.data.markers) == (True, [])


def test_what_overflows_while_the_loop_is_held_up_is_a_gap_and_the_rest_is_on_time(simulate, plan):
    bench = simulate("busy=1.5:1.5", "move=2.7:1.5", sensors=ALL)
    data = bench.take(plan(sensors=["motion", "belt"]), 5).data
    assert_is_the_wearer(data, 2.7, 1.5)
    for stream, rate_hz, kept_s in (("Motion", 50, 0.64), ("Respiration", 30, 1.07)):
        ((_, rows, cause),) = support.gaps(data.markers, stream)
        assert (cause, rows / rate_hz) == ("overrun", pytest.approx(1.55 - kept_s, abs=0.2))


@pytest.mark.filterwarnings("ignore::skna.SknaWarning")
def test_every_row_is_there_or_in_a_gap_through_a_full_backlog_and_a_restart(simulate, plan):
    bench = simulate("dropout=2:5", "reboot=9", sensors=ALL, backlog_kb=4)
    data = bench.take(plan(sensors=["motion", "belt"]), 14).data
    for stream, rate_hz in (("Motion", 50), ("Respiration", 30)):
        gaps = support.gaps(data.markers, stream)
        assert [cause for _, _, cause in gaps] == ["backlog", "restart"]
        rows = len(data.times_s(stream)) + sum(count for _, count, _ in gaps)
        assert rows / rate_hz == pytest.approx(14, abs=0.15)


def test_a_sensor_that_skna_json_lacks_is_refused(simulate, plan):
    with pytest.raises(skna.SknaError, match="has no 'belt' under 'sensors'"):
        simulate(sensors=["motion"]).take(plan(sensors=["motion", "belt"]), 1)


@pytest.mark.not_on_arm
@pytest.mark.filterwarnings("ignore::skna.SknaWarning")
def test_each_format_holds_the_same_rows_and_gaps(simulated, cli):
    faults = [f"--sim-fault={each}" for each in ("move=1.5:1", "motion-pulled=3:0.5", "drift=0.02")]
    assert cli("record", "--device", "sim", "--out", "a.xdf", "--seconds", 6, "--motion", "--belt", *faults).status == 0
    assert (cli("export", "a.xdf", "--out", "a.csv").status, cli("export", "a.xdf", "--out", "a.bdf").status) == (0, 0)
    streams, bdf = support.load_xdf("a.xdf"), skna.read("a.bdf")
    for name, labels, unit in (
        ("Motion", ["accel_x", "accel_y", "accel_z"], "g"),
        ("Respiration", ["belt"], "percent"),
    ):
        times_s, values = streams[name]["time_stamps"], streams[name]["time_series"]
        table = pd.read_csv(f"a_{name.lower()}.csv")
        assert list(table) == ["time_s", *(f"{label}_{unit}" for label in labels)]
        np.testing.assert_allclose(table, np.column_stack([times_s, values]), atol=1e-6)
        for signal, column in zip((bdf[label] for label in labels), values.T, strict=True):
            (kept,) = np.nonzero(np.isfinite(signal.samples))
            np.testing.assert_allclose(signal.samples[kept], column, atol=1e-4)
            np.testing.assert_allclose(signal.start_s + kept / signal.fs, times_s, atol=0.002)
    assert np.diff(streams["Motion"]["time_stamps"]).max() > 1
