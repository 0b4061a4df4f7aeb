import random
import struct
from array import array

import pytest

from skna_device.dsp import kernels as k
from skna_device.link import backlog, protocol
from skna_device.link.backlog import PAGE
from word_size import load_checked

KINDS = (protocol.SUMMARY, protocol.FEATURES, protocol.RAW)
checked = load_checked("link/backlog.py", 32)


class Host:
    def __init__(self, pages, module=backlog):
        self.backlog = module.Backlog(pages * PAGE, None)
        self.backlog.grow(10**6)
        self.got = ([], [], [])

    def read(self, frames, lose=lambda: False):
        job = array("i", [0] * k.FRAME_WORDS)
        for _ in range(frames):
            if (page := self.backlog.take(job)) and not lose():
                number, lane = job[k.FRAME_NUMBER], self.got[KINDS.index(job[k.FRAME_KIND])]
                payload = bytes(page[job[k.FRAME_START] : job[k.FRAME_START] + job[k.FRAME_SIZE]])
                if number == len(lane) & 0xFFFF:
                    lane.append(payload)
                elif number < len(lane):
                    assert lane[number] == payload, "a number was given to another frame"

    def acknowledge(self, resend=False):
        self.backlog.acknowledge([len(lane) & 0xFFFF for lane in self.got], 2048, resend)

    def drain(self):
        self.acknowledge(resend=True)
        while self.backlog.frames():
            self.read(50)
            self.acknowledge()


@pytest.mark.parametrize("seed", range(20))
def test_frames_arrive_whole_and_in_order_and_the_first_lane_loses_none_it_took(seed):
    generator, host, taken = random.Random(seed), Host(12, backlog if seed else checked), ([], [], [])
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
    host = Host(12)
    for _ in range(rounds):
        for kind in reversed(KINDS):
            host.backlog.push(kind, bytearray(1000), 1000)
    host.drain()
    assert list(map(len, host.got)) == kept


def test_numbers_wrap_and_nothing_is_sent_beyond_the_window():
    host = Host(8)
    for _ in range(66_000 // 200):
        for _ in range(200):
            host.backlog.push(protocol.SUMMARY, bytearray(1), 1)
        host.drain()
    assert len(host.got[0]) == 66_000
    for _ in range(5):
        host.backlog.push(protocol.RAW, bytearray(1000), 1000)
    host.read(5)
    assert len(host.got[2]) == 3


def test_it_takes_only_the_heap_that_is_spare_and_keeps_its_numbers_when_it_gives_that_back():
    short = backlog.Backlog(12 * PAGE, None)
    short.grow(5.5 * PAGE)
    assert short.size() == 5 * PAGE
    host = Host(12)
    host.backlog.push(protocol.RAW, bytearray(9), 9)
    host.drain()
    host.backlog.release()
    assert (host.backlog.size(), host.backlog.next_numbers()) == (0, [0, 0, 1])
    assert not host.backlog.push(protocol.SUMMARY, bytearray(9), 9)
