"""The BLE link, through the host's bleak code and bumble."""

import functools
import os
import subprocess
import sys

import numpy as np
import pytest
from bleak import BleakClient, BleakScanner

import skna
import support
from skna.live.link import LinkLost
from skna_device.link import gatt
from skna_sim import trials

pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")
STACKS = ["pico2_w", "pyboard_d"]  # BTstack and NimBLE


@pytest.fixture
def ble(simulate):
    return functools.partial(simulate, device="sim-ble")


def test_scan_finds_the_board(simulated, cli):
    (board,) = cli("scan", "--device", "sim-ble", "--json").json()["boards"]
    assert (board["name"], board["has_key"]) == (gatt.name_of(b"SIMULAT\1".hex()), True)


def test_a_connection_that_fails_on_nimble_is_followed_by_advertising(ble):
    bench = ble(name="pyboard_d")
    bench.runner.call(bench.link.scan(1))
    bench.link.radio.fail_connection()
    assert bench.request("hello")["board"] == "pyboard_d"


def test_a_write_just_after_a_disconnection_is_a_lost_link(ble):
    bench = ble()
    bench.request("hello")
    bench.runner.call(bench.link.radio._disconnect())
    with pytest.raises(LinkLost):
        bench.runner.call(bench.link.write(b"\xc0"))


def test_the_standard_services_are_all_there(ble):
    bench = ble()

    async def read_all():
        backends = bench.link._backends
        device = await BleakScanner.find_device_by_filter(lambda *_: True, backend=backends["scanner"])
        async with BleakClient(device, backend=backends["client"]) as client:
            return [bytes(await client.read_gatt_char(uuid)) for uuid in ("2a29", "2a24", "2a25", "2a26", "2a19")]

    assert bench.runner.call(read_all()) == [b"skna-wearable", b"pico2_w", b"53494d554c415401", b"0.1.0", bytes([66])]
    assert bench.link.board.inspect()["ble"]["table_bytes"] <= 512


@pytest.mark.parametrize("name", STACKS)
def test_8_channels_of_features_and_a_raw_one_fit_6_kb_a_second(ble, plan, data, name):
    bench = ble("throughput=6000", name=name, source=list(skna.read(data / "ptb/s0010_re")))
    board = bench.take(plan(8, raw=[1]), 30).board
    state = bench.link.board.inspect()
    assert (board.samples_lost, state["violations"]) == (0, [])
    assert state["ble"]["sent_bytes"] / 30 < 6000
    assert bench.runner.now() - bench.link.board.origin_s < 31  # it kept up


@pytest.mark.parametrize("name", STACKS)
@pytest.mark.parametrize("faults", [("mtu=23",), ("mtu=247:23", "dropout=2:1"), ("first-lost", "dropout=2:1")])
def test_2_channels_stream_at_any_mtu_with_nothing_cut_short(ble, plan, name, faults):
    bench = ble(*faults, name=name)
    board = bench.take(plan(2), 10).board
    assert (board.samples, board.reconnects, bench.link.board.inspect()["violations"]) == (10_000, len(faults) - 1, [])
    assert bench.runner.now() - bench.link.board.origin_s < 12


@pytest.mark.parametrize("mtu", [23, 24, 247])
def test_commands_of_every_length_arrive_whole(ble, mtu):
    bench = ble(f"mtu={mtu}")
    for size in (*range(0, 24), 230, 1500):
        assert bench.request("hello", padding="x" * size)["board"] == "pico2_w"
    assert bench.link.board.inspect()["violations"] == []


def test_a_profile_that_the_board_lacks_is_sent_to_it(simulated, cli):
    assert cli("coeffs", "--rate", 1000, "--gain", 12, "--out", "own.json").status == 0
    command = ["--out", "a.xdf", "--seconds", 1, "--profile", "own.json", "--sim-fault", "mtu=23"]
    assert cli("record", "--device", "sim-ble", *command).status == 0
    (desc,) = support.load_xdf("a.xdf")["SKNA"]["info"]["desc"]
    assert (desc["acquisition"][0]["profile"], desc["channels"][0]["channel"][0]["gain"]) == (["own"], ["12"])


@pytest.mark.not_on_arm
def test_a_dropout_of_60_s_loses_nothing_in_96_kb(ble, plan):
    calm, cut = (ble(*faults, backlog_kb=96).take(plan(2), 70) for faults in ((), ("dropout=5:60",)))
    assert (cut.board.samples_lost, cut.board.reconnects, cut.data.markers) == (0, 1, [])
    for kind in ("SKNA", "Summary"):
        np.testing.assert_array_equal(cut.data.values(kind), calm.data.values(kind))
        np.testing.assert_allclose(cut.data.times_s(kind), calm.data.times_s(kind), atol=0.003)


@pytest.mark.not_on_arm
def test_a_dropout_of_15_minutes_keeps_every_summary_in_96_kb(ble, plan):
    take = ble("dropout=5:900", backlog_kb=96).take(plan(2, rate=500), 910)
    np.testing.assert_allclose(np.diff(take.data.times_s("Summary")), [1] * 909, atol=0.003)
    assert np.isfinite(take.data.values("Summary")[6:]).all()
    ((start_s, samples, cause),) = support.gaps(take.data.markers, "SKNA")
    assert (start_s > 65, cause, samples) == (True, "backlog", take.board.samples_lost)
    assert len(take.data.times_s("SKNA")) * 10 + samples == 910 * 500


@pytest.mark.parametrize("name", ["pico_w", "pyboard_d"])
@pytest.mark.not_on_arm
def test_with_half_the_throughput_raw_samples_go_and_commands_are_answered(ble, plan, name):
    bench = ble("throughput=2000:3:60", name=name)
    take = bench.take(plan(2, raw=True), 70)
    assert (take.board.reconnects, len(take.data.times_s("SKNA"))) == (0, 3500)
    shed = support.gaps(take.data.markers, "ECG")
    assert (
        sum(samples for _, samples, _ in shed) == 70_000 - len(take.data.times_s("ECG")) == take.board.samples_lost > 0
    )
    assert bench.link.board.inspect()["ble"]["most_queued"] < 5000


@pytest.mark.parametrize("seed", range(4))
def test_every_sample_of_a_random_bad_run_is_accounted_for(simulated, seed):
    assert trials.run_trial(seed).complaints == []


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda data: data._rows["ECG"].pop(9), "ECG lacks"),
        (lambda data: data._rows["SKNA"].pop(9), "SKNA lacks"),
        (lambda data: data._rows["ECG"].append(data._rows["ECG"][-1]), "twice"),
        (lambda data: data._rows["ECG"][3].__imul__([1, 1, 2]), "raw value"),
        (lambda data: data._rows["SKNA"][9].__imul__([1, 1, 1.001, 1]), "feature"),
        (lambda data: data._rows["ECG"][0].__iadd__([0.006, 0, 0]), "ms off"),
    ],
)
@pytest.mark.not_on_arm
def test_the_audit_sees_each_kind_of_error(simulated, monkeypatch, spoil, complaint):
    audit = trials.audit
    monkeypatch.setattr(trials, "_SECONDS", 3)
    monkeypatch.setattr(trials, "_choose_faults", lambda *_: [])
    monkeypatch.setattr(trials, "audit", lambda take, *more: (spoil(take.data), audit(take, *more))[1])
    assert any(complaint in text for text in trials.run_trial(0).complaints)


@pytest.mark.not_on_arm  # it tests the host
def test_two_boards_with_different_clocks_agree_on_a_shared_trigger(simulated, cli):
    faults = ["1/drift=0.005", "2/drift=-0.005", "2/dropout=10:8", *(f"trigger={at_s}" for at_s in (4, 15, 29))]
    options = [word for fault in faults for word in ("--sim-fault", fault)]
    result = cli("record", *["--device", "sim-ble"] * 2, "--out", "a.xdf", "--seconds", 30, *options, "--json").json()
    assert [board["measured_rate_hz"] for board in result["boards"]] == pytest.approx([1005, 995], abs=0.05)
    streams = support.load_xdf("a.xdf")
    assert set(streams) == {"Markers", "SKNA@1", "SKNA@2", "Summary@1", "Summary@2"}
    first, second = ([t for t, text in support.markers(streams) if text == f"trigger@{n}"] for n in (1, 2))
    assert first == pytest.approx([4, 15, 29], abs=0.005)
    assert second == pytest.approx(first, abs=0.005)


def test_one_boards_fault_does_not_end_the_others_recording(simulated, cli):
    result = cli("record", *["--device", "sim"] * 2, "--out", "a.xdf", "--seconds", 9, "--sim-fault", "2/no-drdy=2")
    assert (result.status, "DRDY has stopped" in result.err) == (2, True)
    assert len(support.load_xdf("a.xdf")["SKNA@1"]["time_stamps"]) == 450


@pytest.mark.skipif(sys.platform != "linux", reason="hides the adapter by hiding D-Bus")
@pytest.mark.parametrize("command", ["scan", "record --device ble --out a.xdf"])
@pytest.mark.not_on_arm
def test_a_machine_without_bluetooth_gets_one_line(tmp_path, command):
    environment = {**os.environ, "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={tmp_path}/none"}
    program = [sys.executable, "-m", "skna_tools", *command.split()]
    done = subprocess.run(program, env=environment, cwd=tmp_path, capture_output=True, text=True, input="")
    (line,) = done.stderr.splitlines()
    assert (done.returncode, line.startswith("Error: Bluetooth is not available")) == (2, True)
