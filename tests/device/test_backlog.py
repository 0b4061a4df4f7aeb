import random
import struct

import pytest

from skna_device.link import protocol
from skna_device.link.backlog import PAGE, Backlog

KINDS = (protocol.SUMMARY, protocol.FEATURES, protocol.RAW)


class Host:
    def __init__(self, backlog):
        self.backlog = backlog
        self.got = ([], [], [])

    def read(self, frames, lose=lambda: False):
        body = bytearray(PAGE)
        for _ in range(frames):
            size = self.backlog.take(body)
            if size and not lose():
                kind, number = struct.unpack_from("<BH", body)
                lane = self.got[KINDS.index(kind)]
                if number == len(lane) & 0xFFFF:
                    lane.append(bytes(body[3:size]))
                elif number < len(lane):
                    assert lane[number] == body[3:size], "a number was given to another frame"

    def acknowledge(self, resend=False):
        self.backlog.acknowledge([len(lane) & 0xFFFF for lane in self.got], 2048, resend)

    def drain(self):
        self.acknowledge(resend=True)
        while self.backlog.frames():
            self.read(50)
            self.acknowledge()


@pytest.mark.parametrize("seed", range(20))
def test_frames_arrive_whole_and_in_order_and_the_first_lane_loses_none_it_took(seed):
    generator, host, taken = random.Random(seed), Host(Backlog(bytearray(12 * PAGE))), ([], [], [])
    for step in range(1500):
        lane = generator.randrange(3)
        payload = bytearray(struct.pack("<I", step) + generator.randbytes(generator.choice([0, 40, 300, 996])))
        if host.backlog.push(KINDS[lane], payload, len(payload)):
            taken[lane].append(bytes(payload))
        if step // 100 % 2:
            host.read(generator.randrange(6), lambda: generator.random() < 0.1)
            if generator.random() < 0.7:
                host.acknowledge(resend=generator.random() < 0.3)
    host.drain()
    assert host.got[0] == taken[0]
    for lane in (1, 2):
        assert host.got[lane] == [payload for payload in taken[lane] if payload in host.got[lane]] != []
    assert host.backlog.used_percent() == 0


@pytest.mark.parametrize(("rounds", "kept"), [(4, [4, 4, 4]), (5, [5, 5, 2]), (8, [8, 4, 0]), (20, [12, 0, 0])])
def test_raw_samples_go_first_and_then_features(rounds, kept):
    host = Host(Backlog(bytearray(12 * PAGE)))
    for _ in range(rounds):
        for kind in reversed(KINDS):
            host.backlog.push(kind, bytearray(1000), 1000)
    host.drain()
    assert list(map(len, host.got)) == kept


def test_numbers_wrap_and_nothing_is_sent_beyond_the_window():
    host = Host(Backlog(bytearray(8 * PAGE)))
    for _ in range(66_000 // 200):
        for _ in range(200):
            host.backlog.push(protocol.SUMMARY, bytearray(1), 1)
        host.drain()
    assert len(host.got[0]) == 66_000
    for _ in range(5):
        host.backlog.push(protocol.RAW, bytearray(1000), 1000)
    host.read(5)
    assert len(host.got[2]) == 3
