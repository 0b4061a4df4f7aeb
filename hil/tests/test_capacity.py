"""A link that cannot carry the streams is named before the run, or as soon as the backlog grows."""

import re
import warnings

import pytest

import skna
from skna.live import capacity
from skna_tools.cli.console import status_line

pytestmark = pytest.mark.not_on_arm  # these test the host


@pytest.fixture
def ptb(data):
    return list(skna.read(data / "ptb/s0010_re"))


def record(seconds, **arguments):
    """The warnings of the start and of the rest, and the last status."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", skna.SknaWarning)
        with skna.record(None, "sim-ble", **arguments) as recorder:
            at_start = len(caught)
            recorder.wait(seconds)
            (board,), texts = recorder.boards, [str(each.message) for each in caught]
    return texts[:at_start], texts[at_start:], board


@pytest.mark.parametrize(("channels", "raw"), [(2, []), (8, [1]), (6, [1, 2, 3, 4])])
def test_the_reckoning_is_near_what_a_real_ecg_takes(simulate, plan, ptb, channels, raw):
    bench = simulate(device="sim-ble", source=ptb)
    bench.take(wanted := plan(channels, raw=raw), 10)
    sent_bytes_per_s = bench.link.board.inspect()["ble"]["sent_bytes"] / 10
    assert capacity.needed_bytes_per_s(wanted) == pytest.approx(sent_bytes_per_s, rel=0.2)


def test_too_much_is_named_before_the_start_and_what_is_offered_then_fits(simulated, ptb):
    (before,), (during,), board = record(4, channels=16, raw=True, sim_source=ptb)
    assert "will be lost after about" in before
    assert ("falling behind" in during, board.samples_lost, board.backlog_growing) == (True, 0, True)
    assert re.search(r"FALLING BEHIND  lost 0  backlog [1-9]\d %", status_line(4, [board]))

    features, raw = map(int, re.search(r"would fit: (\d+) of features .* (\d+) of raw", before).groups())
    at_start, later, board = record(15, channels=features, raw=range(1, raw + 1), sim_source=ptb)
    assert (features, raw > 1, at_start, later, board.backlog_growing) == (16, True, [], [], False)


def test_a_small_mtu_lowers_what_the_link_is_expected_to_carry(simulated):
    (before,), _, _ = record(0, channels=16, sim_faults=["mtu=23"])
    assert re.search(r"carry about 4\.0\..* would fit: 9 of features", before)


def test_a_link_that_turns_slow_is_noticed_within_seconds(simulated):
    at_start, (during,), board = record(10, channels=4, raw=True, sim_faults=["throughput=3000:3:100"])
    assert (at_start, board.samples_lost) == ([], 0)
    assert float(re.search(r"carries only ([\d.]+) kB/s", during)[1]) == pytest.approx(3, abs=0.6)


def test_catching_up_after_a_dropout_is_no_growth(simulated):
    _, later, board = record(15, channels=8, sim_faults=["dropout=2:6"])
    assert ([text for text in later if "link was lost" not in text], board.backlog_growing) == ([], False)
