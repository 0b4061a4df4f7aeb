import random
import struct
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import skna
from skna.live import payloads
from skna_device.link import codec, protocol

frames = st.tuples(st.integers(0x80, 0xFF), st.integers(0, 0xFFFF), st.binary(max_size=300))


def test_a_frame_is_as_the_docs_spell_it():
    wire = bytes.fromhex("c0 82 db 23 db e0 8f 87 b9 ad c0")
    assert codec.encode(protocol.PING, 0xC003) == wire
    assert wire[-5:-1] == struct.pack("<I", zlib.crc32(bytes.fromhex("82 03 c0")))


@given(st.lists(frames, max_size=5), st.integers(1, 50))
def test_frames_survive_any_split_and_hold_no_control_character(sent, piece):
    wire, parser = b"".join(codec.encode(*frame) for frame in sent), codec.Parser()
    assert [frame for at in range(0, len(wire), piece) for frame in parser.feed(wire[at : at + piece])] == sent
    assert min(wire, default=0x20) >= 0x20


def test_fuzzing_accepts_no_damaged_frame_and_misses_no_whole_one():
    generator, parser = random.Random(0), codec.Parser()
    for number in range(10_000):
        frame = (generator.randrange(0x80, 0x100), number, generator.randbytes(generator.randrange(60)))
        wire = bytearray(codec.encode(*frame))
        at = generator.randrange(1, len(wire) - 1)
        damaged = generator.choice(
            [
                wire[:at],
                wire[at + 1 :],
                wire[:at] + wire[at + 1 :],
                wire[:at] + bytes([wire[at] ^ generator.randrange(1, 256)]) + wire[at + 1 :],
                generator.randbytes(generator.randrange(100)),
                bytes(generator.choices(b"\xc0\xdb\n\x80", k=20)),
            ]
        )
        assert parser.feed(bytes(damaged)) + parser.feed(bytes(wire)) == [frame]


def test_endless_noise_is_not_hoarded_and_text_is_passed_on():
    junk = []
    parser = codec.Parser(junk.append)
    for _ in range(100):
        parser.feed(b"\x99" * 1000)
    assert sum(map(len, junk)) > 90_000
    parser.feed(codec.encode(protocol.PING, 1) + b"Traceback\r\n")
    assert junk[-1] == b"Traceback\r\n"


@pytest.mark.parametrize("decode", [payloads.raw, payloads.features, payloads.summary])
def test_any_payload_decodes_or_is_refused(decode):
    generator, refused = random.Random(1), 0
    for _ in range(2000):
        try:
            decode(bytes(generator.choices(range(26), k=generator.randrange(100))), generator.randrange(1, 3))
        except skna.SknaError:
            refused += 1
    assert 100 < refused < 1900
