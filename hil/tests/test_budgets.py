"""The whole app on 32-bit ARM MicroPython: its instructions, allocations and heap. These are counts, not times."""

import pytest

import skna
from skna_tools.firmware import app_cost

pytestmark = pytest.mark.not_on_arm  # they choose it themselves, so `make test` has run them
MOST_INSTRUCTIONS = {"1": 4.8e6, "16": 12e6, "16+raw": 16e6}
HEAP_KB = {"pico2_w": 420, "pico_w": 170, "pyboard_d": 200, "nucleo_wb55": 150}


def test_the_app_keeps_to_its_budget(simulated, arm, cli):
    result = cli("bench", "--app", "--json").json()
    for case, most in MOST_INSTRUCTIONS.items():
        assert 0.8 * most < result["instructions_per_s"][case] < most, "if it is far below, lower the budget"
        assert result["allocated_bytes_per_s"][case] < 50
    # Unicorn counts 308 instructions a sample in the kernels alone.
    assert 16 * 308_000 < result["instructions_per_s_by_part"]["16"]["chain"] < 16 * 410_000
    sensing = app_cost.measure(seconds=2, beats=1, motion=True, belt=True, position=True)
    assert 1e6 < sensing.instructions - result["instructions_per_s"]["1"] < 3e6
    assert sensing.allocated_bytes < 50


@pytest.mark.parametrize(
    ("name", "mhz", "recording"),
    [
        ("pico2_w", 150, {"channels": 16, "beats": 1, "raw": True}),
        ("pico_w", 125, {"channels": 3, "raw": True}),
        ("nucleo_wb55", 64, {"channels": 4, "beats": 1}),
    ],
)
def test_the_simulated_load_and_the_admitted_one_follow_the_count(simulate, plan, arm, name, mhz, recording):
    cost = app_cost.measure(name, seconds=2, **recording)
    on_the_bus_percent = cost.interrupts * 28 * 8 / 4e6 * 100
    counted_percent = 100 * 1.5 * cost.instructions / (mhz * 1e6) + on_the_bus_percent
    bench = simulate(name=name, chips=1 + (recording["channels"] > 8))
    admitted_percent = bench.request("configure", **plan(**recording).request())["load_percent"]
    assert bench.take(plan(**recording), 4).board.load_percent == pytest.approx(counted_percent, rel=0.15)
    assert 0.95 * counted_percent < admitted_percent < 1.4 * counted_percent


def test_over_ble_and_with_every_stage_it_allocates_nothing_either(simulated, arm):
    recording = {"channels": 4, "beats": 1, "raw": [1], "eeg": [2, 3], "srb1": True}
    assert app_cost.measure("pyboard_d", "sim-ble", seconds=2, **recording).allocated_bytes < 50


@pytest.mark.filterwarnings("ignore:The link was lost:skna.SknaWarning")
@pytest.mark.parametrize(
    ("name", "channels", "beats", "least_backlog_kb"),
    [
        ("pico2_w", 16, 1, 128),
        ("pyboard_d", 8, 1, 32),
        ("nucleo_wb55", 4, None, 12),
        ("nucleo_wb55", 4, 1, 5),
        ("pico_w", 3, None, 22),
        ("pico_w", 3, 1, 12),
    ],
)
def test_each_board_serves_its_largest_run_twice_in_its_own_heap(
    simulate, plan, arm, recwarn, name, channels, beats, least_backlog_kb
):
    chips = 1 + (channels > 8)
    bench = simulate("dropout=0.5:0.1", device="sim-ble", name=name, chips=chips, arm=arm, heap_kb=HEAP_KB[name])
    for _ in range(2):
        board = bench.take(plan(channels, beats=beats), 1).board
        assert (board.restarts, board.samples > 0) == (0, True)
    run = bench.request("status")["run"]
    bench.request("configure", **plan(channels, raw=True, beats=beats).request())  # with its whole profile
    backlog_bytes = bench.request("start", run=run ^ 1)["backlog_bytes"]
    assert backlog_bytes >= 1024 * least_backlog_kb
    warned = any("for its backlog" in str(each.message) for each in recwarn)
    assert warned == (backlog_bytes < bench.client.hello["backlog_bytes"])


def test_a_run_that_the_heap_cannot_hold_is_refused_and_the_board_goes_on(simulate, plan, arm):
    bench = simulate(name="nucleo_wb55", arm=arm, heap_kb=HEAP_KB["nucleo_wb55"])
    with pytest.raises(skna.SknaError, match="too little memory"):
        bench.take(plan(8, beats=1, raw=True, eeg=[1, 2]), 1)
    assert bench.take(plan(), 1).board.samples == 1000


def test_8_channels_at_4_khz_keep_to_their_budget_and_the_simulated_load_follows_it(simulate, plan, arm):
    cost = app_cost.measure(seconds=2, rate=4000, **app_cost.cases(4000)["8"])
    assert 0.8 * 23e6 < cost.instructions < 23e6
    assert cost.allocated_bytes < 50
    assert simulate().take(plan(8, 4000, beats=1), 3).board.load_percent == pytest.approx(cost.load_percent, rel=0.15)


@pytest.mark.filterwarnings("ignore:These streams leave:skna.SknaWarning")
@pytest.mark.parametrize(
    ("name", "recording", "least_backlog_kb"),
    [
        ("pico2_w", {"channels": 8, "beats": 1, "raw": True, "eeg": [1, 2]}, 128),
        ("pico2_w", {"channels": 16, "beats": 1, "raw": True}, 85),
        ("pico_w", {"channels": 2, "features": False, "raw": True}, 28),
    ],
)
def test_the_picos_serve_their_largest_run_at_4_khz_in_their_own_heap(
    simulate, plan, arm, name, recording, least_backlog_kb
):
    bench = simulate(name=name, chips=1 + (recording["channels"] > 8), arm=arm, heap_kb=HEAP_KB[name])
    fast = plan(rate=4000, **recording)
    board = bench.take(fast, 1.2).board
    assert (board.restarts, board.samples, board.samples_lost) == (0, 4800, 0)
    bench.request("configure", **fast.request())  # with its whole profile
    assert bench.request("start", run=1)["backlog_bytes"] >= 1024 * least_backlog_kb
