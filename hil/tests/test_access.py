"""Nobody gets anything over BLE without the key."""

import asyncio
import hmac
import json
import struct

import pytest

import skna
from skna.live import keys
from skna.live.link import LinkLost
from skna_device.link import codec, gatt, protocol


class Stranger:
    """A client that skips the host's own unlocking."""

    def __init__(self, bench):
        self.bench = bench
        self.number = 0

    def connect(self):
        self.bench.runner.call(self.bench.link.close())
        self.bench.runner.call(self.bench.link.open())

    def hear(self, data, seconds=0.3):
        async def exchange():
            parser, frames = codec.Parser(), []
            await self.bench.link.write(data)
            try:
                async with asyncio.timeout(seconds):
                    while True:
                        frames += parser.feed(await self.bench.link.read())
            except TimeoutError:
                return frames

        return self.bench.runner.call(exchange())

    def ask(self, op, **fields):
        self.number += 1
        frames = self.hear(codec.encode(protocol.REQUEST, self.number, json.dumps({"op": op, **fields}).encode()))
        assert [kind for kind, _, _ in frames] == [protocol.REPLY]
        return json.loads(frames[0][2])

    def answer(self):
        challenge = bytes.fromhex(self.ask("challenge")["challenge"])
        return hmac.digest(self.bench.link.board.key, b"skna-unlock-1" + challenge, "sha256").hex()


@pytest.fixture(params=["pico2_w", "pyboard_d"])
def streaming(simulate, request):
    """A board that its owner has left in mid-run, with frames to give."""
    bench = simulate(device="sim-ble", name=request.param)
    bench.request("configure", raw=[1])
    bench.request("start", run=9)
    bench.runner.call(bench.client.send(protocol.ACK, 0, struct.pack(protocol.ACK_FORMAT, 9, 0, 0, 0, 60_000, 0)))
    bench.runner.call(bench.client.rest(1))
    bench.disconnect()
    return bench


GREEDY = codec.encode(protocol.ACK, 0, struct.pack(protocol.ACK_FORMAT, 9, 0, 0, 0, 9999, 1))
GREEDY += codec.encode(protocol.PING, 1)


def test_without_an_answer_there_is_no_data_and_no_command(streaming):
    stranger = Stranger(streaming)
    stranger.connect()
    assert stranger.hear(GREEDY, 2) == []
    for op in ("hello", "status", "stop", "configure"):
        assert list(stranger.ask(op)) == ["error"]
    assert stranger.ask("unlock", answer=stranger.answer()) == {}
    assert {protocol.PONG, protocol.FEATURES} <= {kind for kind, _, _ in stranger.hear(GREEDY)}


def test_a_replayed_answer_gets_nothing_and_there_is_no_second_try(streaming):
    stranger = Stranger(streaming)
    stranger.connect()
    overheard = stranger.answer()
    assert stranger.ask("unlock", answer=overheard) == {}
    stranger.connect()
    stranger.number -= 1  # the very same frame
    assert "refused" in stranger.ask("unlock", answer=overheard)["error"]
    with pytest.raises(LinkLost):
        stranger.hear(GREEDY + codec.encode(protocol.REQUEST, 99, b'{"op": "challenge"}'), 1)
    assert streaming.request("status")["streaming"]


@pytest.mark.parametrize("chatter", [b"", GREEDY])
def test_a_stranger_cannot_keep_the_connection(streaming, chatter):
    stranger = Stranger(streaming)
    stranger.connect()
    with pytest.raises(LinkLost):
        for _ in range(17):
            assert stranger.hear(chatter, 1) == []
    assert streaming.request("status")["run"] == 9


@pytest.mark.parametrize(("fault", "message"), [("no-key", "has no key"), ("wrong-key", "refused this computer's key")])
def test_record_says_what_is_wrong_with_the_key(simulated, cli, tmp_path, fault, message):
    result = cli("record", "--device", "sim-ble", "--out", "a.xdf", "--seconds", 1, "--sim-fault", fault)
    assert (result.status, message in result.err, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.parametrize(("name", "encrypted"), [("pico2_w", False), ("pyboard_d", True), ("nucleo_wb55", True)])
def test_a_port_that_can_pair_does_and_keeps_the_bond(simulate, name, encrypted):
    bench = simulate(device="sim-ble", name=name)
    bench.request("configure")
    assert bool(bench.link.radio._connection.is_encrypted) == encrypted
    assert (bench.link.board.folder / "skna.bonds").exists() == encrypted


def test_a_board_id_from_the_air_names_no_other_file():
    keys.save_key("0a", bytes(32))
    assert (keys.load("0a"), keys.load("0b"), keys.key_names()) == (bytes(32), None, {gatt.name_of("0a")})
    with pytest.raises(skna.SknaError, match="no board id"):
        keys.load("../keys/0a")
