"""The two ways to capture: what each survives, and how a board chooses between them."""

import numpy as np
import pytest

import skna
import support
from skna.board import CmsisKernels, quantise, run_chain, sample
from skna_tools.firmware import app_cost


def by(capture, chips=1, **pins):
    return {"chips": chips, "config": {"format": 1, "capture": capture, "chips": chips, "pins": pins}}


def assert_true_ramp(take, samples):
    """Each raw sample of `support.ramp` tells its own time."""
    times_s = take.data.times_s("ECG")
    assert (len(times_s), take.board.samples_lost) == (samples, 0)
    assert np.abs(take.data.values("ECG") / 100 - times_s[:, None]).max() < 0.001


def test_dma_interrupts_and_the_host_give_the_same_integers_on_ptb(simulate, plan, profile, data):
    leads = list(skna.read(data / "ptb/s0010_re"))
    sampled = [sample(lead.samples, lead.fs, profile.rate_hz)[: 7 * profile.rate_hz] for lead in [*leads, leads[0]]]
    codes = quantise(np.column_stack(sampled), 24)
    sums = np.moveaxis(run_chain(codes, profile, [24] * 16, CmsisKernels()).sums, 3, 1).reshape(-1, 32)
    for capture in ("dma", "interrupt"):
        bench = simulate("jitter=20:300", source=leads, **by(capture, chips=2))
        assert bench.client.hello["capture"] == capture
        found = bench.take(plan(16, profile.rate_hz, raw=True), 6).data
        np.testing.assert_array_equal(quantise(found.values("ECG"), 24), codes[: 6 * profile.rate_hz])
        streamed = np.rint(found.values("SKNA")[:, :32] * 1e6 * (profile.rate_hz // 10) / profile.step_pv)
        assert len(streamed) > 280
        np.testing.assert_array_equal(streamed, sums[: len(streamed)])


@pytest.mark.parametrize("name", ["pico2_w", "pico_w"])
def test_masked_interrupts_cost_a_pico_nothing(simulate, plan, name):
    bench = simulate("mask=1.03:0.2", "mask=2:1.5", "drift=0.02", name=name, source=support.ramp(7))
    assert_true_ramp(bench.take(plan(raw=True), 5), 5100)
    assert bench.link.board.inspect()["violations"] == []


def test_with_interrupts_a_mask_is_a_gap(simulate, plan):
    take = simulate("mask=1:0.2", **by("interrupt")).take(plan(), 3)
    assert support.gaps(take.data.markers, "all") == [(pytest.approx(1, abs=0.003), 200, "missed")]


@pytest.mark.parametrize("capture", ["dma", "interrupt"])
@pytest.mark.parametrize("chips", [pytest.param(1, marks=pytest.mark.not_on_arm), 2])
def test_a_loop_held_up_for_600_ms_at_any_phase_loses_nothing(simulate, plan, capture, chips):
    holds = [f"busy={1.011 * turn:.3f}:0.6" for turn in range(1, 10)]
    bench = simulate(*holds, "drift=0.025", source=support.ramp(14), **by(capture, chips))
    assert_true_ramp(bench.take(plan(8 * chips, features=[1], raw=[1, 8 * chips]), 12), 12_300)


@pytest.mark.not_on_arm
def test_jitter_of_20_to_300_us_loses_nothing_in_10_minutes(simulate, plan):
    bench = simulate("jitter=20:300", "drift=-0.02", name="pyboard_d", source=support.ramp(602))
    assert_true_ramp(bench.take(plan(features=False, raw=True), 600), 588_000)


@pytest.mark.not_on_arm  # it is there in any case
def test_the_handler_takes_at_most_4000_instructions(simulated, arm):
    cost = app_cost.measure("pyboard_d", seconds=1)
    assert cost.interrupts == pytest.approx(1000, rel=0.01)
    assert 1000 < cost.instructions_by_part["interrupts"] / cost.interrupts <= 4000


def test_jitter_beyond_a_period_is_named(simulate, plan):
    """Without this, the test above might pass because `jitter` does nothing."""
    with pytest.raises(skna.SknaError, match="served in time"):
        simulate("jitter=0:1500", name="pyboard_d").take(plan(), 5)


@pytest.mark.parametrize(
    ("faults", "pins", "reason"),
    [
        (["bad-dma"], {}, "differ from those read by plain SPI"),
        (["pio-taken"], {}, "has taken PIO 0"),
        ([], {"mosi": 3}, "MOSI on the pin after SCK"),
    ],
)
def test_a_pico_falls_back_to_interrupts_unless_told_not_to(simulate, plan, faults, pins, reason):
    bench = simulate(*faults, wiring=pins, source=support.ramp(3), **by("auto", **pins))
    assert (bench.client.hello["capture"], reason in bench.client.hello["dma_fault"]) == ("interrupt", True)
    assert_true_ramp(bench.take(plan(raw=True), 2), 2000)
    assert bench.link.board.inspect()["violations"] == []
    with pytest.raises(skna.SknaError, match=f"asks for capture by DMA.*{reason}"):
        simulate(*faults, wiring=pins, **by("dma", **pins)).request("configure")


def test_only_a_pico_can_be_asked_for_dma(simulate):
    with pytest.raises(skna.SknaError, match="Only the Picos"):
        simulate(name="pyboard_d", **by("dma")).request("configure")


def test_dma_takes_any_pins_for_the_selects(simulate, plan):
    pins = {"cs": 27, "cs2": 0, "sck": 2, "mosi": 3, "miso": 4, "drdy": 9}
    bench = simulate(wiring=pins, source=support.ramp(3), **by("dma", 2, **pins))
    assert_true_ramp(bench.take(plan(16, features=False, raw=[1, 16]), 1), 1000)


@pytest.mark.parametrize("capture", ["dma", "interrupt"])
def test_two_chips_with_no_start_pin_and_driven_controls_keep_in_step(simulate, plan, capture):
    pins = {"start": None, "reset": 6, "pwdn": 7, "clksel": 8}
    bench = simulate(wiring=pins, source=support.ramp(9), **by(capture, 2, **pins))
    assert_true_ramp(bench.take(plan(9, features=False, raw=[1, 9]), 1), 1000)
    again = bench.take(plan(9, features=False, raw=[1, 9]), 1).data.values("ECG")
    np.testing.assert_array_equal(again[:, 0], again[:, 1])
    assert bench.link.board.inspect()["violations"] == []


@pytest.mark.parametrize("pin", ["reset", "pwdn", "clksel"])
def test_a_control_that_nothing_drives_is_named(simulate, pin):
    with pytest.raises(skna.SknaError, match=f"does not answer.*{pin.upper()}"):
        simulate(wiring={pin: 6}).request("configure")


def test_a_run_with_many_faults_has_each(simulate, plan):
    stalls = [f"stall={0.5 + 0.1 * turn:.1f}:0.01" for turn in range(40)]
    take = simulate(*stalls).take(plan(), 6)
    assert [samples for _, samples, _ in support.gaps(take.data.markers, "all")] == [10] * 40


@pytest.mark.parametrize("fault", ["jitter=300:20", "jitter=20", "jitter=0:20000", "mask=1", "reference=0"])
def test_a_malformed_fault_is_refused(cli, fault):
    result = cli("doctor", "--device", "sim", "--sim-fault", fault)
    assert (result.status, "is malformed" in result.err) == (2, True)


@pytest.mark.filterwarnings("ignore::skna.SknaWarning")
def test_a_stall_during_the_trial_at_power_up_does_not_condemn_dma(simulate, plan):
    bench = simulate("reboot=2", "stall=3.03:0.25", device="sim-ble", config={"format": 1, "capture": "dma"})
    take = bench.take(plan(raw=True), 8)
    assert take.board.restarts == 1 and take.data.times_s("ECG")[-1] > 7.9
