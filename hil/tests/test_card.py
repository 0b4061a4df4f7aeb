"""Recording to a card with no host."""

import asyncio
from pathlib import Path

import numpy as np
import pytest

import skna
import support
from skna.live import card_log
from skna.live.bench import Memory
from skna_device.link import codec, protocol

NOON = 1_797_854_400  # 2026-12-21 12:00 UTC
TRIAL_S = 0.25  # in which a Pico tries its DMA at power-up


@pytest.fixture
def log_on_card(simulate, tmp_path):
    """Switch a board on with no host; later, look at it. Gives its status and its log."""
    (card := tmp_path / "card").mkdir()

    def run(seconds, *faults, folder=str(card), utc=NOON, board=None, **settings):
        config = {"format": 1, "card": {"folder": folder, "gains": [24, 24], "raw": [1], **settings}}
        bench = simulate(
            *faults, config=config, card=str(card), utc=utc, source=support.ramp(seconds + 3), **board or {}
        )
        bench.link.board.run_until(0)
        bench.runner.call(asyncio.sleep(TRIAL_S + seconds))
        status = bench.request("status")
        assert bench.link.board.inspect()["violations"] == []
        return status, Path(status["card_log"] or ""), bench

    return run


def replay(path):
    card_log.replay(path, [memory := Memory()])
    return memory


def test_a_log_exports_to_what_a_host_would_have_recorded(log_on_card, simulate, plan, cli):
    faults = "drift=0.02", "button=3"
    _, log, _ = log_on_card(10, *faults)
    assert cli("export", log, "--out", "a.xdf").status == 0
    streams, header = support.load_xdf("a.xdf"), Path("a.xdf").read_bytes()[:200]
    assert b"<datetime>2026-12-21T12:00:00.000+00:00" in header
    live = simulate(*faults, source=support.ramp(13)).take(plan(2, raw=[1]), 10).data
    for kind in ("SKNA", "ECG", "Summary"):
        count = len(streams[kind]["time_stamps"])
        assert count >= 0.8 * len(live.times_s(kind))  # power-up, and the last second, which is not yet flushed
        np.testing.assert_array_equal(streams[kind]["time_series"], live.values(kind)[:count])
        np.testing.assert_allclose(streams[kind]["time_stamps"], live.times_s(kind)[:count], atol=0.001)
    assert (pytest.approx(3, abs=0.0001), "button") in support.markers(streams)


@pytest.mark.filterwarnings("ignore::skna.SknaWarning")
@pytest.mark.not_on_arm
def test_a_log_cut_at_any_byte_yields_every_whole_frame(log_on_card, tmp_path):
    _, log, bench = log_on_card(2, profile=500)
    bench.request("stop")
    content, cut, parser, frames = log.read_bytes(), tmp_path / "cut.log", codec.Parser(), []
    whole = replay(log)
    for size in range(len(content)):
        cut.write_bytes(content[:size])
        frames += parser.feed(content[size : size + 1])  # a frame is whole without the byte that closes it
        kinds = [kind for kind, _, _ in frames]
        if len(frames) < 2:
            with pytest.raises(skna.SknaError, match="header"):
                replay(cut)
            continue
        found = replay(cut)
        for stream, rows in (("SKNA", 5 * kinds.count(protocol.FEATURES)), ("ECG", 50 * kinds.count(protocol.RAW))):
            assert found.values(stream).ravel().tolist() == whole.values(stream)[:rows].ravel().tolist()
    assert kinds.count(protocol.RAW) > 10


def test_damage_in_a_log_is_a_marked_gap(log_on_card):
    _, log, bench = log_on_card(6)
    bench.request("stop")
    whole, content = replay(log), log.read_bytes()
    log.write_bytes(content[:4096] + bytes(512) + content[4608:])
    found = replay(log)
    ((_, samples, cause),) = support.gaps(found.markers, "ECG")
    assert (cause, samples) == ("damaged", len(whole.times_s("ECG")) - len(found.times_s("ECG")))
    np.testing.assert_allclose(found.values("ECG")[:, 0] / 100, found.times_s("ECG"), atol=0.0005)


@pytest.mark.parametrize(
    ("fault", "message"), [("card-stall=2:0.25", None), ("card-full=3", "is full"), ("card-pulled=3", "Push it in")]
)
def test_a_failing_card_does_not_stop_capture(log_on_card, fault, message):
    status, log, _ = log_on_card(9, fault, gains=[24] * 8, raw=list(range(1, 9)))
    assert (status["streaming"], status["lost"], status["samples"] > 8000) == (True, 0, True)
    assert (message in status["card_fault"]) if message else status["card_fault"] is None
    found = replay(log)
    assert found.times_s("ECG")[-1] > (1.8 if message else 7)
    np.testing.assert_allclose(np.diff(found.times_s("ECG")), 0.001, rtol=0.001)


@pytest.mark.parametrize(("stall_s", "loses"), [(0.6, False), (0.8, True)])
def test_a_log_at_4_khz_bears_the_same_stall(log_on_card, stall_s, loses):
    faults = "drift=0.025", f"card-stall=1.03:{stall_s}"
    status, log, bench = log_on_card(4, *faults, profile=4000, gains=[24] * 4, raw=[1, 2, 3, 4], features=[1], beats=1)
    bench.request("stop")
    found = replay(log)
    assert [cause for _, _, cause in support.gaps(found.markers, "all")] == (["overrun"] if loses else [])
    assert len(found.times_s("ECG")) + status["lost"] >= status["samples"] > 12_000
    np.testing.assert_allclose(found.values("ECG")[:, 3] / 100, found.times_s("ECG"), atol=0.0005)


def test_each_start_gets_a_new_file_and_a_power_cut_costs_a_second(log_on_card):
    _, log, _ = log_on_card(9, "reboot=4.5")
    assert log.name == "skna0002.log"
    assert replay(log.with_name("skna0001.log")).times_s("ECG")[-1] > 3.4


def test_a_folder_in_the_internal_flash_is_refused(log_on_card):
    status, _, _ = log_on_card(2, folder="lib")
    assert (status["streaming"], "No card is mounted at lib" in status["card_fault"]) == (False, True)


def test_the_slot_of_a_pyboard_d_is_refused_before_micropython_1_29(log_on_card):
    status, _, _ = log_on_card(2, board={"name": "pyboard_d", "micropython": [1, 28, 0]})
    assert (status["streaming"], "Install 1.29" in status["card_fault"]) == (False, True)


@pytest.mark.parametrize(
    ("board", "loses"),
    [
        ({"micropython": [1, 29, 0]}, False),
        ({"micropython": [1, 28, 0], "card_on_spi": True}, False),
        ({"micropython": [1, 29, 0], "card_shared": True}, True),
    ],
)
def test_a_pyboard_d_loses_samples_only_to_a_card_whose_writes_mask_drdy(log_on_card, board, loses):
    status, log, _ = log_on_card(5, board={"name": "pyboard_d", **board})
    assert (status["streaming"], status["lost"] > 0) == (True, loses)
    assert np.all(replay(log).values("Summary")[1:, -1].astype(int) & protocol.INCOMPLETE > 0) == loses


def test_a_clock_that_was_never_set_is_pointed_out(log_on_card, cli):
    result = cli("export", log_on_card(3, utc=1_609_459_200)[1], "--out", "a.csv")
    assert (result.status, "date 2021-01-01 is wrong" in result.err) == (0, True)
