"""NMEA 0183 at both ends: the board picks out GGA sentences, and the host reads them."""

import functools
import math
import operator
import random
import re
import subprocess

import pytest

from skna.live.sensors.nmea import read_gga
from skna_device.drivers import nmea
from skna_sim import interpreter

MUNICH = b"$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47"  # the usual example of the format
BODIES = (
    MUNICH[1:-3],
    b"GNGGA,001043.00,3351.40800,S,15112.91800,W,2,12,0.98,-3.5,M,,M,,0000",
    b"GPGGA,,,,,,0,00,99.99,,,,,,",
    b"GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W",
)
ON_MICROPYTHON = """
import binascii, micropython, sys
from skna_device.drivers import nmea
line, out, size = nmea.new_line(), bytearray(nmea.LONGEST), 0
for text in open(sys.argv[1]):
    piece = binascii.unhexlify(text.strip())
    micropython.heap_lock()
    size = nmea.scan(line, piece, len(piece), out, line)
    micropython.heap_unlock()
    print(out[:size].hex())
"""


def checksum(body):
    return functools.reduce(operator.xor, body, 0)


def framed(body):
    return b"$%s*%02X" % (body, checksum(body))


def mutated(generator, text):
    text = bytearray(text)
    for _ in range(generator.choice([0, 0, 1, 1, 3])):
        at = generator.randrange(len(text) + 1)
        junk = generator.choice([generator.randbytes(1), bytes([generator.choice(b"$*,.-\r\n09eNW")]), b"", b"7" * 60])
        text[at : at + generator.randrange(3)] = junk
    return bytes(text)


def fuzzed_pieces(seed):
    """Damage before the checksum is made, and after it; and noise between the sentences."""
    generator, stream = random.Random(seed), b""
    for _ in range(1500):
        sentence = framed(mutated(generator, generator.choice(BODIES)))
        sentence = sentence[:-2] + generator.choice([bytes.upper, bytes.lower])(sentence[-2:])
        stream += mutated(generator, sentence + b"\r\n") + generator.randbytes(generator.choice([0, 0, 200]))
    cuts = sorted(generator.sample(range(1, len(stream)), len(stream) // 40))
    return [stream[first:end] for first, end in zip([0, *cuts], [*cuts, len(stream)], strict=True)]


def expected_of(pieces):
    """For each piece, the last whole GGA sentence that ends in it: by a regular expression, over all at once."""
    ending_at = {}
    for match in re.finditer(rb"\$([ -#%-~]{2}GGA,[ -#%-~]*)\*([0-9A-Fa-f]{2})(?=[\r\n])", b"".join(pieces)):
        if checksum(match[1]) == int(match[2], 16) and len(match[0]) <= nmea.LONGEST:
            ending_at[match.end()] = match[0]
    first = 0
    for piece in pieces:
        yield ([b""] + [ending_at[at] for at in range(first, first + len(piece)) if at in ending_at])[-1]
        first += len(piece)


@pytest.mark.parametrize("seed", range(3))
def test_the_board_finds_just_the_whole_sentences_in_any_bytes(seed):
    """On CPython, a step outside a buffer raises."""
    pieces, line, out = fuzzed_pieces(seed), nmea.new_line(), bytearray(nmea.LONGEST)
    found = [bytes(out[: nmea.scan(line, piece, len(piece), out, line)]) for piece in pieces]
    assert found == list(expected_of(pieces))
    assert 200 < sum(map(bool, found)) < 800


def test_so_does_its_machine_code_with_the_heap_locked(micropython, tmp_path):
    pieces = fuzzed_pieces(3)
    (tmp_path / "pieces").write_text("".join(piece.hex() + "\n" for piece in pieces))
    (tmp_path / "scan.py").write_text(ON_MICROPYTHON)
    command = interpreter.command(tmp_path / "scan.py", tmp_path / "pieces")
    done = subprocess.run(command, env=interpreter.environment(), capture_output=True, text=True, check=True)
    assert [bytes.fromhex(line) for line in done.stdout.splitlines()] == list(expected_of(pieces))


def test_the_host_reads_degrees_and_minutes_on_each_side_of_the_globe():
    assert read_gga(MUNICH) == pytest.approx((48.1173, 11.516667, 545.4, 8, 0.9))
    assert read_gga(framed(BODIES[1])) == pytest.approx((-33.8568, -151.2153, -3.5, 12, 0.98))
    assert math.isnan(read_gga(MUNICH.replace(b"545.4", b"")).altitude_m)


@pytest.mark.parametrize("quality", [b"", b"0", b"6", b"8"])
def test_a_place_that_was_not_measured_is_no_fix(quality):
    assert read_gga(MUNICH.replace(b",E,1,", b",E,%s," % quality)) is None


@pytest.mark.parametrize(
    ("old", "new"), [(b"4807", b"4867"), (b"4807", b"9107"), (b",N,", b",E,"), (b",N,", b",,"), (b"0.9", b"inf")]
)
def test_a_field_that_makes_no_sense_is_refused(old, new):
    with pytest.raises(ValueError, match=r"^no "):
        read_gga(MUNICH.replace(old, new))


def test_a_damaged_sentence_gives_a_place_on_earth_or_none():
    generator, outcomes = random.Random(0), set()
    for _ in range(20_000):
        try:
            fix = read_gga(framed(mutated(generator, generator.choice(BODIES[:3]))))
        except ValueError:
            outcomes.add("refused")
            continue
        outcomes.add("fix" if fix else "none")
        assert not fix or (abs(fix.latitude_deg) <= 90 and abs(fix.longitude_deg) <= 180)
        assert not fix or not any(map(math.isinf, fix))
    assert outcomes == {"refused", "fix", "none"}
