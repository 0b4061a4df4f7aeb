"""From records to blocks, with a source that knows the truth: each frame holds the number of its own sample."""

import random
import struct
import sys
import types

import numpy as np
import pytest

from skna_device.capture import blocks, ring, sample_clock, watch
from skna_device.link import protocol

WRAP = 1 << 30
READ_US = 120


class Bench:
    """The board's ticks, a converter, and a source that writes a word at a time, as DMA does."""

    name, unstamped_us = "scripted", 0

    def __init__(self, monkeypatch, reads, rate_hz=1000, records=ring.RECORDS):
        """`reads` gives each read's time in µs, and the sample that the converter then has."""
        self.now_us, self.start_us = 0.0, WRAP - 2_000_000
        self.numbers, self.causes, self.ready_us = {}, {}, {}
        self._reads = iter(reads)
        self._next = next(self._reads)
        self._unwritten, self._at = [], 0
        for module in (blocks, ring, sample_clock, watch):
            monkeypatch.setattr(module, "time", self)
        memory = bytearray(records * ring.record_bytes(1))
        self.capture = blocks.Capture(types.SimpleNamespace(source=self, selects=[0], ring=memory), rate_hz)
        self.capture.start()

    def ticks_us(self):
        return int(self.start_us + self.now_us) % WRAP

    def ticks_ms(self):
        return int(self.now_us / 1000)

    def ticks_add(self, ticks, delta):
        return (ticks + delta) % WRAP

    def ticks_diff(self, later, earlier):
        return (later - earlier + WRAP // 2) % WRAP - WRAP // 2

    def start(self, into):
        self._ring = into

    def position(self):
        return self._at // self._ring.record_words

    def sleep_us(self, duration_us, unfinished_words=0):
        self.now_us += duration_us
        while self._next and self._next[0] <= self.now_us:
            at_us, sample = self._next
            self._unwritten += [int(self.start_us + at_us), 0xC000 | READ_US // 8, *[sample] * 6]
            self._next = next(self._reads, None)
        done = max(len(self._unwritten) - unfinished_words, 0)
        for word in self._unwritten[:done]:
            self._ring.words[self._at] = word
            self._at = (self._at + 1) % len(self._ring.words)
        del self._unwritten[:done]

    def collect(self, sleep_us=100_000):
        capture = self.capture
        while self._next:
            self.sleep_us(sleep_us)
            while (number := capture.oldest()) >= 0:
                self._note(number * capture.block)
                capture.release()

    def _note(self, first):
        capture = self.capture
        for slot in range(capture.block):
            status, *values = struct.unpack_from("<xxxxxBxx6I", capture.frames, slot * capture.frame_bytes)
            assert first + slot not in self.numbers
            if status == 0xC0:
                assert len(set(values)) == 1, "a frame is torn"
                self.numbers[first + slot] = values[0]
            else:
                self.causes[first + slot] = status
        since_us = self.ticks_diff(sample_clock.ready_us(capture.clock, first), self.ticks_us())
        self.ready_us[first] = self.now_us + since_us

    def wrong(self):
        return [sample for sample, number in self.numbers.items() if sample != number]


def interrupts(ready_us, late_us, lost=()):
    """A handler that starts `late_us` after an edge, and reads what is newest half way through its time.
    Edges that come before it starts make no interrupt of their own."""
    sample, free_us = 0, 0
    while sample < len(ready_us):
        if sample not in lost:
            at_us = max(ready_us[sample], free_us) + late_us[sample]
            free_us = at_us + READ_US
            yield at_us, int(np.searchsorted(ready_us, at_us + READ_US / 2)) - 1
            sample = int(np.searchsorted(ready_us, at_us, "right")) - 1
        sample += 1


def converter(count, drift=0.0, rate_hz=1000):
    return 4000 + np.arange(count) * 1e6 / rate_hz / (1 + drift)


def jitter(count, low_us, high_us, seed=0):
    return np.random.default_rng(seed).uniform(low_us, high_us, count)


@pytest.mark.parametrize("drift", [-0.025, 0, 0.025])
@pytest.mark.parametrize("high_us", [200, 300])
def test_jitter_loses_nothing_from_the_first_sample_on(monkeypatch, drift, high_us):
    for seed in range(20):
        ready_us = converter(600, drift)
        bench = Bench(monkeypatch, interrupts(ready_us, jitter(600, 20, high_us, seed)))
        bench.collect()
        assert bench.numbers == {sample: sample for sample in range(600)}


def test_a_prompt_interrupt_after_seconds_of_late_ones_is_no_earlier_sample(monkeypatch):
    late_us = np.where(np.arange(12_000) % 3000 < 2900, 300, 20)
    bench = Bench(monkeypatch, interrupts(converter(12_000), late_us))
    bench.collect()
    assert (len(bench.numbers), bench.wrong()) == (12_000, [])


@pytest.mark.parametrize("share", [0.01, 0.1])
@pytest.mark.parametrize("latest_us", [900, 1500, 3000])
def test_a_very_late_interrupt_gives_the_right_sample_or_none(monkeypatch, share, latest_us):
    very_late = jitter(20_000, 0, 1, seed=1) < share
    very_late[:40] = False
    late_us = np.where(very_late, jitter(20_000, 20, latest_us), jitter(20_000, 20, 100, seed=2))
    bench = Bench(monkeypatch, interrupts(converter(20_000, 0.01), late_us))
    bench.collect()
    assert bench.wrong() == []
    assert 20_000 * (1 - 6 * share) < len(bench.numbers) < 20_000
    assert set(bench.causes.values()) == {protocol.GAP_MISSED}


@pytest.mark.parametrize(("low_us", "high_us"), [(20, 900), (0, 1500), (150, 1100)])
def test_jitter_of_a_whole_period_loses_samples_but_mistakes_none(monkeypatch, low_us, high_us):
    late_us = np.r_[jitter(2000, 20, 50), jitter(18_000, low_us, high_us)]
    bench = Bench(monkeypatch, interrupts(converter(20_000, -0.02), late_us))
    bench.collect()
    assert bench.wrong() == []
    assert 8000 < len(bench.numbers) < 17_000


@pytest.mark.parametrize("rate_hz", [500, 1000, 4000])
def test_the_count_is_exact_across_a_gap_of_a_minute(monkeypatch, rate_hz):
    count, lost = 72 * rate_hz, range(10 * rate_hz, 70 * rate_hz)
    reads = interrupts(converter(count, -0.0173, rate_hz), jitter(count, 0, 3), lost)
    bench = Bench(monkeypatch, reads, rate_hz)
    bench.collect()
    assert (len(bench.numbers), bench.wrong()) == (count - len(lost) - 1, [])


@pytest.mark.slow
def test_the_clock_follows_a_converter_that_warms_up(monkeypatch):
    """By 0.5 % in a minute, in both directions."""
    periods_us = 1000 * (1 + 0.005 * (1 - abs(np.linspace(-1, 1, 120_000))))
    ready_us = 4000 + np.cumsum(periods_us)
    bench = Bench(monkeypatch, interrupts(ready_us, jitter(120_000, 20, 300)))
    bench.collect()
    assert (len(bench.numbers), bench.wrong()) == (120_000, [])
    errors_us = [found_us - ready_us[sample] for sample, found_us in bench.ready_us.items()]
    assert 0 < np.median(errors_us) < 100


def test_a_stray_edge_is_no_sample(monkeypatch):
    reads = list(interrupts(converter(1000), jitter(1000, 20, 50)))
    strays = [(at_us + 200, sample) for at_us, sample in reads[50::100]]
    bench = Bench(monkeypatch, sorted(reads + strays))
    bench.collect()
    assert bench.wrong() == []
    assert len(bench.numbers) > 1000 - len(strays)


def test_a_source_that_is_faster_than_the_reader_is_named(monkeypatch):
    bench = Bench(monkeypatch, ((at_us, 0) for at_us in range(4000, 5_000_000, 64)))
    position = bench.position
    bench.position = lambda: (bench.sleep_us(200), position())[1]
    while not (fault := bench.capture.fault()):
        assert bench.capture.oldest() == -1
    assert ("wrong rate" in fault, bench.now_us < 2e6) == (True, True)


@pytest.mark.parametrize("away_ms", [728, 729, 730, 731, 1460, 1461, 2190])
def test_a_reader_that_is_away_for_whole_laps_sees_an_overrun(monkeypatch, away_ms):
    bench = Bench(monkeypatch, interrupts(converter(5000), np.zeros(5000)))
    bench.sleep_us(50_000)
    assert bench.capture.oldest() == -1
    bench.sleep_us(1000 * away_ms)
    bench.collect(sleep_us=500)
    assert bench.wrong() == []
    if away_ms == 728:
        assert len(bench.numbers) == 5000
    else:
        assert away_ms - 730 < 5000 - len(bench.numbers) < away_ms - 700
        assert set(bench.causes.values()) == {protocol.GAP_OVERRUN}


@pytest.mark.parametrize("seed", range(4))
def test_a_source_that_laps_the_reader_at_any_line_never_passes_for_data(monkeypatch, seed):
    generator = random.Random(seed)
    bench = Bench(monkeypatch, interrupts(converter(20_000), np.zeros(20_000)), records=128)
    bench.sleep_us(40_000)
    bench.capture.oldest()

    per_record = "_follow", "_lateness", "_mark", "_mark_spoilt"

    def hold_up(frame, event, _argument):
        if "skna_device" not in frame.f_code.co_filename:
            return None
        chance = 0.0001 if frame.f_code.co_name in per_record else 0.003
        if event == "line" and generator.random() < chance:
            bench.sleep_us(1000 * generator.choice([1, 30, 90, 126, 127, 128, 129, 256]), generator.randrange(8))
        return hold_up

    tracer = sys.gettrace()
    sys.settrace(hold_up)
    try:
        bench.collect(sleep_us=15_000)
    finally:
        sys.settrace(tracer)
    assert bench.wrong() == []
    assert 2000 < len(bench.numbers) < 19_000
