"""The driver against the SPI-level model."""

import numpy as np
import pytest

import skna
import support


@pytest.mark.parametrize("name", ["pico2_w", "pico_w", "pyboard_d", "nucleo_wb55"])
def test_each_board_streams_within_the_datasheets_timing(simulate, plan, name):
    bench = simulate("drift=-0.025", name=name, chips=2)
    take = bench.take(plan(16, features=[1, 16], raw=[9]), 4)
    assert (take.board.samples, take.board.samples_lost) == (3900, 0)
    state = bench.link.board.inspect()
    assert (state["violations"], state["watchdog"]) == ([], False)


def test_the_model_notices_a_driver_that_hurries(simulate):
    """Without this, the empty lists of violations above would prove nothing."""
    slow = simulate(chips=2, drift=-0.2)  # so slow that 2^18 of its periods outlast the driver's wait
    with pytest.raises(skna.SknaError, match="Chip 2 does not answer"):
        slow.request("configure")
    assert slow.link.board.inspect()["violations"] == ["a command came before the power-up time had passed"]


def test_registers_follow_the_datasheet(simulate):
    bench = simulate(chips=2)
    bench.request("configure", gains=[24, 1, *[12] * 7], srb1=True)
    first, second = (bytes(chip).hex(" ") for chip in bench.link.board.inspect()["registers"])
    assert first == "3e b4 c0 ec 00 60 00 50 50 50 50 50 50 ff 01 ff 01 00 00 00 0f 20 00 02"
    assert second == "3e 94 c0 e0 00 50 81 81 81 81 81 81 81 01 00 01 00 00 00 00 0f 20 00 02"


def test_the_rate_changes_config1_alone(simulate):
    bench, registers = simulate(), []
    for rate in (1000, 500):
        bench.request("configure", profile=rate, gains=[24, 6])
        registers.append(np.array(bench.link.board.inspect()["registers"][0]))
    assert np.flatnonzero(registers[0] != registers[1]).tolist() == [1]
    assert [each[1] for each in registers] == [0x94, 0x95]


@pytest.mark.parametrize(("chip_id", "channels"), [("1C", 4), ("3D", 6), ("FE", 8)])
def test_each_variant_gives_its_channels_in_order(simulate, plan, chip_id, channels):
    levels = [skna.Signal("", 1000, "uV", np.full(3000, 1000.0 * (n + 1))) for n in range(2 * channels)]
    bench = simulate(f"chip-id={chip_id}", chips=2, source=levels)
    values = bench.take(plan(2 * channels, features=False, raw=True), 1).data.values("ECG")
    assert values.mean(axis=0) == pytest.approx(1000.0 * np.arange(1, 2 * channels + 1), abs=0.03)
    if channels < 8:
        with pytest.raises(skna.SknaError, match=f"has {2 * channels} channels"):
            bench.request("configure", gains=[24] * 13)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("miso-low", "MISO is stuck at 00"),
        ("miso-high", "MISO is stuck at FF"),
        ("chip-id=92", "no ADS1299"),
        ("chip2-dead", "Chip 2 does not answer"),
        ("no-drdy", "DRDY never falls"),
        ("bad-kernel", "will not stream"),
    ],
)
def test_a_fault_from_the_start_is_named_within_2_s(simulate, plan, fault, message):
    bench = simulate(fault, chips=2)
    bench.request("status")
    began_s = bench.runner.now()
    with pytest.raises(skna.SknaError, match=message):
        bench.take(plan(), 10)
    assert bench.runner.now() - began_s < 2


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("miso-low", "Chip 1 gives no"),
        ("miso-high", "Chip 1 gives no"),
        ("chip2-dead", "Chip 2"),
        ("no-drdy", "stopped"),
        ("stall=3:99 miso-low", "Check the converter's power"),  # without it, a chip holds DRDY and DOUT low
    ],
)
def test_a_fault_in_mid_stream_is_named_within_2_s_and_leaves_no_flat_signal(simulated, tmp_path, fault, message):
    path = tmp_path / "a.xdf"
    faults = f"{fault}=3".split()
    recorder = skna.record(path, "sim", channels=9, raw=True, sim_source=support.ramp(9), sim_faults=faults)
    with pytest.raises(skna.SknaError, match=message), recorder:
        recorder.wait(8)
    assert recorder.elapsed_s < 5
    ecg = support.load_xdf(path)["ECG"]
    assert 2.8 < ecg["time_stamps"][-1] < 3
    np.testing.assert_allclose(ecg["time_series"][:, 8], 100 * ecg["time_stamps"], atol=0.1)


def test_a_loose_electrode_is_flagged_and_named(simulate, plan):
    with pytest.warns(skna.SknaWarning) as warned:
        data = simulate("lead-off=2:1:2").take(plan(2), 5).data
    assert any("Channel 2: the positive electrode is off" in str(warning.message) for warning in warned)
    off = data.values("SKNA")[:, 4:].astype(int) & 4 > 0
    assert not off[:, 0].any()
    assert data.times_s("SKNA")[off[:, 1]][[0, -1]] == pytest.approx([2, 3], abs=0.1)
    assert (data.values("Summary")[:, -1].astype(int) & 4 > 0).tolist() == [False, False, True, False, False]


def test_pins_and_the_battery_come_from_the_config(simulate, plan):
    config = {"format": 1, "pins": {"cs": 5, "drdy": 6, "battery": 26}, "battery_ratio": 2}
    board = simulate(config=config, wiring={"cs": 5, "drdy": 6}).take(plan(), 1).board
    assert (board.samples, board.battery_mv) == (1000, 3900)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"format": 1, "pins": {"cs": 99}}, "cannot use"),
        ({"format": 1, "pins": {"cs": 21}}, "two jobs"),
        ({}, "format"),
    ],
)
def test_a_bad_config_is_told_to_the_host(simulate, config, message):
    with pytest.raises(skna.SknaError, match=message):
        simulate(config=config).request("configure")


def test_a_run_is_admitted_by_the_cost_of_all_its_streams(simulate):
    bench, three = simulate(name="pico_w", chips=2), {"gains": [24] * 16, "features": [1, 2, 3]}
    assert 50 < bench.request("configure", **three)["load_percent"] <= 70
    with pytest.raises(skna.SknaError, match=r"would take [7-9]\d % .* fewer channels or streams"):
        bench.request("configure", raw=list(range(1, 17)), beats=1, **three)


def test_a_slow_board_refuses_more_channels_than_it_can_serve(simulate):
    with pytest.raises(skna.SknaError, match="features for 3 channels"):
        simulate(name="pico_w").request("configure", gains=[24] * 4)
