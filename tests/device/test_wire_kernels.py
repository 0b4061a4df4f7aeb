"""Packing and framing in both forms, against the host's decoder and zlib; and the board's reader of frames."""

import functools
import random
import struct
import zlib
from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skna.board.converter import MAX_CODE, MIN_CODE
from skna.board.runner import pack_frames
from skna.live import payloads
from skna_device.link import codec, protocol
from skna_device.link.backlog import Backlog
from skna_device.link.framing import CRC_TABLE, Inbox, Outbox
from skna_device.link.packing import CodePacker
from skna_device.setup import selftest
from skna_tools.firmware.arm.emulator import EmulatedKernels
from word_size import load_checked

codes = st.one_of(st.sampled_from([MIN_CODE, MAX_CODE, 0, -1]), st.integers(MIN_CODE, MAX_CODE), st.integers(-9, 9))
awkward = st.lists(st.one_of(st.sampled_from(b"\xc0\xdb\xe0\xfb\x03"), st.integers(0, 255)), max_size=80).map(bytes)
both_forms = pytest.mark.parametrize("form", ["viper", "arm"])


@functools.cache
def kernels(form):
    return EmulatedKernels() if form == "arm" else load_checked("dsp/kernels/wire.py", 32)


def pack(form, rows):
    count, channels = np.shape(rows)
    out = bytearray(struct.pack("<IB", 77, count) + bytes(channels * (1 + 3 * count)))
    layout = array("i", [count, 3 + 3 * channels, channels, *range(3, 3 + 3 * channels, 3)])
    return bytes(out[: kernels(form).pack(out, pack_frames(np.array(rows)), 0, layout)])


class Port:
    def __init__(self, incoming=b"", piece=256):
        self.incoming, self.piece, self.written = incoming, piece, b""

    def read_into(self, buffer):
        data, self.incoming = self.incoming[: self.piece], self.incoming[self.piece :]
        buffer[: len(data)] = data
        return len(data)

    def write(self, buffer, start, count):
        self.written += buffer[start : start + min(count, self.piece)]
        return min(count, self.piece)


def read_all(inbox, port):
    frames = []
    while inbox.fill(port):
        while (size := inbox.next_frame()) >= 0:
            frames.append((*struct.unpack_from("<BH", inbox.body), bytes(inbox.body[3 : 3 + size])))
    return frames


@both_forms
def test_codes_are_packed_as_the_docs_spell_it(form):
    assert pack(form, [[-2], [-1], [-3], [0]])[5:].hex(" ") == "03 fe ff ff 9a 01"


@given(st.lists(st.tuples(codes, codes), min_size=1, max_size=60))
def test_packing_loses_nothing_and_both_forms_agree(rows):
    assert pack("viper", rows) == pack("arm", rows)
    first, unpacked = payloads.raw(pack("arm", rows), 2)
    assert (first, list(map(tuple, unpacked.tolist()))) == (77, rows)


@pytest.mark.parametrize(("channels", "count"), [(1, 400), (16, 100), (3, 7)])
def test_a_stretch_of_any_length_is_split_into_frames_that_fit(channels, count):
    rows = np.random.default_rng(0).integers(MIN_CODE, MAX_CODE, (count, channels))
    backlog, outbox, port = Backlog(8192, None), Outbox(None), Port()
    packer = CodePacker(None, backlog, protocol.RAW, range(3, 3 + 3 * channels, 3), 3 + 3 * channels)
    backlog.grow(10**6)
    packer.begin(500, count)
    packer.send(pack_frames(rows), 0)
    backlog.acknowledge([0, 0, 0], 60_000, 0)
    outbox.prepare()
    outbox.drain(port, backlog)
    sent = [payload for _, _, payload in codec.Parser().feed(port.written)]
    firsts, parts = zip(*(payloads.raw(payload, channels) for payload in sent), strict=True)
    np.testing.assert_array_equal(np.concatenate(parts), rows)
    assert list(firsts) == np.cumsum([500, *map(len, parts[:-1])]).tolist()
    assert max(map(len, sent)) <= protocol.MAX_DATA


@both_forms
@given(number=st.sampled_from([0, 0xC0DB, 0xFFFF, 258]), payload=awkward, at=st.integers(0, 5))
def test_a_stored_payload_is_framed_with_zlibs_crc(form, number, payload, at):
    memory, out = bytearray(at + len(payload)), bytearray(at + protocol.wire_bytes(len(payload)))
    assert kernels(form).store(memory, at, bytearray(payload), len(payload)) == len(memory)
    end = kernels(form).frame(out, memory, array("i", [at, 0xB0, number, at, len(payload)]), CRC_TABLE)
    body = struct.pack("<BH", 0xB0, number) + payload
    body += struct.pack("<I", zlib.crc32(body))
    assert out[at:end] == b"\xc0" + body.replace(b"\xdb", b"\xdb\xfb").replace(b"\xc0", b"\xdb\xe0") + b"\xc0"


@pytest.mark.parametrize("name", ["pack", "store", "frame"])
def test_the_self_test_sees_a_wire_kernel_that_is_wrong(name):
    wrong = EmulatedKernels()
    assert selftest.passes(wrong)
    right = getattr(wrong, name)

    def spoilt(out, *more):
        end = right(out, *more)
        out[end - 2] ^= 1
        return end

    setattr(wrong, name, spoilt)
    assert not selftest.passes(wrong)


@given(st.lists(st.tuples(st.integers(0x80, 0xFF), st.integers(0, 0xFFFF), awkward), max_size=5), st.integers(1, 50))
def test_the_board_reads_frames_through_any_split(sent, piece):
    assert read_all(Inbox(), Port(b"".join(codec.encode(*frame) for frame in sent), piece)) == sent


def test_the_board_accepts_no_damaged_frame_and_misses_no_whole_one():
    generator, inbox = random.Random(0), Inbox()
    for number in range(2000):
        frame = (0x80, number, generator.randbytes(generator.randrange(90)))
        wire = codec.encode(*frame)
        at = generator.randrange(1, len(wire) - 1)
        flipped = bytes([wire[at] ^ generator.randrange(1, 256)])
        damaged = wire[:at] + generator.choice([b"", wire[at + 1 :], flipped + wire[at + 1 :], b"\xdb" + wire[at:]])
        assert read_all(inbox, Port(damaged + wire)) == [frame]


def test_the_longest_request_is_read_and_its_memory_given_back():
    inbox, longest = Inbox(), (0x80, 1, bytes(protocol.MAX_PAYLOAD))
    wire = codec.encode(0x80, 0, bytes(protocol.MAX_PAYLOAD + 1)) + codec.encode(*longest)
    assert (read_all(inbox, Port(wire)), len(inbox.body) < 100) == ([longest], True)
