"""A link that fails, and a board that does."""

import asyncio

import numpy as np
import pytest

import skna
import support
from skna.live.feed import Feed
from skna.live.link import LinkLost
from skna.live.loop import now
from skna_device.link import protocol

pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")


@pytest.mark.parametrize(
    "faults", [("dropout=2:8",), ("dropout=0.1:1", "dropout=11:5"), ("corrupt=0.1", "duplicate=0.1")]
)
def test_a_bad_link_changes_nothing(simulate, device, plan, faults):
    calm, rough = (simulate(*each, device=device).take(plan(2, raw=True), 12) for each in ((), faults))
    assert (rough.board.samples_lost, rough.board.reconnects) == (0, sum("dropout" in fault for fault in faults))
    for kind in ("SKNA", "ECG", "Summary"):
        np.testing.assert_array_equal(rough.data.values(kind), calm.data.values(kind))
        np.testing.assert_allclose(rough.data.times_s(kind), calm.data.times_s(kind), atol=0.004)


def test_a_board_that_never_returns_leaves_a_marked_gap(simulate, plan):
    take = simulate("dropout=2.05:1000").take(plan(), 5)
    assert (take.board.samples, take.board.samples_lost) == (2000, 3000)
    assert support.gaps(take.data.markers, "SKNA")[0][1:] == (3000, "link")


@pytest.mark.parametrize(
    ("fault", "name"), [("reboot=3", "pico2_w"), ("busy=3:99", "pico2_w"), ("busy=3:99", "pyboard_d")]
)
def test_a_restart_is_shown_as_one_and_times_stay_true(simulate, device, plan, fault, name):
    """A main loop that hangs is ended by the watchdog."""
    take = simulate(fault, device=device, name=name, source=support.ramp(21)).take(plan(raw=True), 20)
    times_s = take.data.times_s("ECG")
    np.testing.assert_allclose(take.data.values("ECG")[:, 0] / 100, times_s, atol=0.004)
    ((start_s, samples, cause),) = support.gaps(take.data.markers, "ECG")
    assert (cause, take.board.restarts, take.board.samples_lost) == ("restart", 1, samples)
    assert samples / 1000 == pytest.approx(np.diff(times_s).max(), abs=0.051)
    assert (pytest.approx(times_s[times_s > start_s][0]), "restart") in take.data.markers


def test_a_traceback_is_shown_and_the_recording_goes_on(simulate, plan):
    with pytest.warns(skna.SknaWarning, match=r"(?s)Traceback.*app.*RuntimeError: a simulated crash"):
        take = simulate("crash=2").take(plan(), 5)
    assert (take.board.restarts, take.board.reconnects) == (1, 0)
    assert take.data.times_s("SKNA")[-1] > 4.8


def test_a_port_left_unread_for_30_s_neither_blocks_nor_resets_it(bench):
    boot = bench.client.hello["boot"]

    async def stream_then_fall_silent():
        await bench.client.request("configure", gains=[24] * 4, features=[1], raw=[1, 2, 3, 4], input="shorted")
        feed = Feed(bench.client, lambda kind, payload: None)
        await bench.client.request("start", run=feed.run_id)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(feed.tend(), 2)
        bench.client._reader.cancel()
        await asyncio.sleep(30)

    bench.runner.call(stream_then_fall_silent())
    bench.disconnect()
    status = bench.request("status")
    assert (status["boot"], status["streaming"], status["lost"]) == (boot, True, 0)
    assert status["samples"] > 30_000
    bench.request("stop")


def test_one_failed_write_costs_only_a_reconnection(simulate, plan):
    bench, failed = simulate(), []
    write = bench.link.write

    async def fail_one_ping(data):
        if data[1] == protocol.PING and now() > 4 and not failed:
            failed.append(data)
            raise LinkLost("a write timed out")
        await write(data)

    bench.link.write = fail_one_ping
    board = bench.take(plan(), 12).board
    assert (board.samples, board.reconnects) == (12_000, 1)
