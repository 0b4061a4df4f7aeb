"""The PIO words, against an assembler and an emulator that are not ours."""

import re
from collections import deque
from pathlib import Path

import adafruit_pioasm
import numpy as np
import pioemu
import pytest

from skna_device.capture import pio
from skna_sim.onboard import pio as model

MISO, CS, SCK, MOSI, CS2, DRDY = 0, 1, 2, 3, 4, 5  # this emulator's `in pins` starts at pin 0
CYCLE_NS = 1e9 / pio.CLOCK_HZ
PERIOD = 4000  # cycles, at 4 kHz
ADC_CLOCK_NS = 1e9 / 1.5e6  # the slowest that the data sheet allows


@pytest.mark.parametrize(("chips", "end"), [(1, "_END_OF_ONE"), (2, "_END_OF_TWO")])
def test_the_comments_assemble_to_the_words(chips, end):
    source = Path(pio.__file__).read_text("utf-8")
    lines = [".program read", ".side_set 2"]
    for part in ("_READ_A_CHIP", end):
        table = re.search(rf"^{part} = \(\n(.*?)^\)", source, re.MULTILINE | re.DOTALL)[1]
        lines += [comment.replace(":", ":\n", 1) for comment in re.findall(r"# (.*?) *(?:;.*)?$", table, re.MULTILINE)]
    assert tuple(adafruit_pioasm.assemble("\n".join(lines))) == pio.program(chips)
    assert len(pio.program(chips)) <= 32


class Pins:
    """ADS1299s as SBAS499C §7.6 and §9.5 have them, and the two DMA channels. A frame falls due every PERIOD."""

    def __init__(self, frames):
        self.frames = frames  # by sample, chip and byte
        self.words, self.commands, self.ends = [], [], []
        self._out = self._bits = None
        self._read = self._fell_at = -1
        self._dout = 0
        self._settled_at = 0

    def inputs(self, clock: int):
        drdy = self._read >= clock // PERIOD - 1
        dout = self._dout if clock >= self._settled_at else 1 - self._dout
        return drdy << DRDY | dout << MISO

    def watch(self, before, after):
        clock = before.clock
        rose, fell = after.pin_values & ~before.pin_values, before.pin_values & ~after.pin_values
        assert after.pin_values >> CS & 1 or after.pin_values >> CS2 & 1
        for chip, pin in enumerate((CS, CS2)):
            if fell >> pin & 1:
                self._bits, self._out = [], [1] * 8 + np.unpackbits(self.frames[clock // PERIOD - 1, chip]).tolist()
            if rose >> pin & 1:
                assert (clock - self._fell_at) * CYCLE_NS >= 4 * ADC_CLOCK_NS
                self.commands.append((chip, np.packbits(self._bits).tobytes(), len(self._bits)))
                self.ends.append(clock % PERIOD)
        if rose >> SCK & 1:
            self._dout, self._settled_at = self._out.pop(0), clock + 2  # it is wrong for a cycle, 62 ns
        if fell >> SCK & 1:
            assert not (rose | fell) >> MOSI & 1
            self._bits.append(after.pin_values >> MOSI & 1)
            self._read, self._fell_at = clock // PERIOD - 1, clock
        self.words += after.receive_fifo
        after.receive_fifo.clear()
        after.transmit_fifo.extend([after.clock] * (4 - len(after.transmit_fifo)))


def emulate(chips, samples=3):
    pins = Pins(np.random.default_rng(chips).integers(256, size=(samples, chips, 27), dtype=np.uint8))
    first = pioemu.State(
        pin_directions=1 << CS | 1 << SCK | 1 << MOSI | 1 << CS2,
        pin_values=1 << CS | 1 << CS2,
        transmit_fifo=deque([0] * 4),
    )
    for before, after in pioemu.emulate(
        list(pio.program(chips)),
        stop_when=lambda _, state: state.clock >= (samples + 1) * PERIOD,
        initial_state=first,
        input_source=pins.inputs,
        auto_push=True,
        shift_isr_right=False,
        shift_osr_right=False,
        out_base=CS2,
        out_count=1,
        set_base=CS,
        set_count=1,
        side_set_base=SCK,
        side_set_count=2,
        jmp_pin=DRDY,
    ):
        pins.watch(before, after)
    return pins, np.array(pins.words, ">u4").reshape(samples, 1 + 7 * chips)


def traced(words, chips):
    jobs = {"side": ["sck", "mosi"], "set": ["cs"], "out": ["cs2"][: chips - 1], "in": ["miso"], "jmp": ["drdy"]}
    levels = {"sck": 0, "mosi": 0, "cs": 1} | dict.fromkeys(jobs["out"], 1)
    return model.trace(list(words), jobs, levels, round(1000 * CYCLE_NS))


@pytest.mark.parametrize("chips", [1, 2])
def test_the_emulator_reads_each_frame_once_with_the_time_of_its_edge(chips):
    pins, records = emulate(chips)
    replies = records[:, 1:].copy().view(np.uint8).reshape(3, chips, 28)
    np.testing.assert_array_equal(replies[:, :, 1:], pins.frames)
    assert replies[:, 0, 0].max() <= 1  # which the ring takes for the read's duration
    late_ns = (records[:, 0] - PERIOD * np.arange(1, 4)) * CYCLE_NS
    assert 0 <= late_ns.min() <= late_ns.max() < 500
    assert pins.commands == [(chip, b"\x12" + bytes(27), 224) for chip in range(chips)] * 3
    assert max(pins.ends) * CYCLE_NS <= 1000 * pio.READ_US * chips


@pytest.mark.parametrize("chips", [1, 2])
def test_the_simulator_executes_the_words_as_the_emulator_does(chips):
    pins, records = emulate(chips, samples=1)
    found = traced(pio.program(chips), chips)
    inputs = bytearray(model.SLOT_BYTES * (1 + chips))
    inputs[16:20] = records[0, :1].tobytes()
    for chip in range(chips):
        inputs[model.SLOT_BYTES * (1 + chip) : model.SLOT_BYTES * (1 + chip) + 28] = (
            b"\xff" + pins.frames[0, chip].tobytes()
        )
    assert found.push(inputs) == records.tobytes()
    assert [(each.chip, bytes(each.sent), each.bits) for each in found.transfers] == pins.commands
    assert [each.deselected_ns / CYCLE_NS for each in found.transfers] == pytest.approx(pins.ends, abs=0.02)
    assert found.pulls == pio.PULLS


@pytest.mark.parametrize(
    ("index", "word", "complaint"),
    [
        (14, 0xE03D, "whole bytes"),
        (11, 0xE021, "DIN changed"),
        (21, 0xA042, "come to rest"),
        (1, 0xA042, "earlier frame"),
    ],
)
def test_the_simulator_notices_a_wrong_word(index, word, complaint):
    words = list(pio.program(1))
    words[index] = word
    with pytest.raises(model.Unmodelled, match=complaint):
        traced(words, 1)
