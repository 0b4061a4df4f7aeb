"""What any board must do, real or simulated."""

import base64
import json

import numpy as np
import pytest

import skna
import skna_coeffs
import support
from skna.board import converter, runner
from skna.board.cmsis import CmsisKernels
from skna_device.link import codec, protocol


def test_its_chain_gives_the_hosts_integers(bench, profile):
    codes = converter.quantise(30_000 + support.noise(4, 7.5, profile.rate_hz), 12)
    codes[profile.rate_hz // 10 : profile.rate_hz // 5 : 2] = converter.MIN_CODE
    expected = runner.run_chain(codes[:, None], profile, [12], CmsisKernels())
    for index, block in enumerate(codes.astype("<i4").reshape(75, -1)):
        first = {} if index else {"profile": profile.rate_hz, "gain": 12}
        packed = base64.b64encode(block.view(np.uint8).reshape(-1, 4)[:, :3].tobytes()).decode()
        assert bench.request("process", codes=packed, **first) == {
            "sums": expected.sums[index].ravel().tolist(),
            "mobility": expected.mobility[index].ravel().tolist(),
            "flags": expected.flags[index, 0],
        }
    assert expected.mobility.max() > 0


@pytest.mark.parametrize("gains", [(1, 2, 4, 6), (8, 12, 24, 24)])
def test_the_test_signal_is_1875_uv_at_every_gain(bench, plan, gains):
    square = bench.take(plan(4, features=False, raw=True, gain=gains, input="test"), 2).data.values("ECG")
    low, high = np.percentile(square, [20, 80], axis=0)
    assert (high - low) / 2 == pytest.approx([1875] * 4, rel=0.03)


def test_streamed_features_are_those_of_the_streamed_samples(bench, plan, profile):
    take = bench.take(plan(2, profile.rate_hz, raw=True, input="shorted"), 3)
    codes = converter.quantise(take.data.values("ECG"), 24)
    expected = runner.run_chain(codes, profile, [24, 24], CmsisKernels()).sums
    streamed = take.data.values("SKNA")[:, :4] * 1e6 * (profile.rate_hz // 10) / profile.step_pv
    np.testing.assert_array_equal(np.rint(streamed), np.moveaxis(expected, 3, 1).reshape(-1, 4))
    assert (take.board.samples_lost, take.board.samples) == (0, len(codes))
    assert take.board.measured_rate_hz == pytest.approx(profile.rate_hz, rel=0.025)


def test_doctor_finds_nothing_wrong(cli, device):
    result = cli("doctor", "--device", device, "--json")
    verdicts = {check["name"]: check["verdict"] for check in result.json()["checks"]}
    assert (result.status, result.json()["passed"], verdicts.pop("DMA", "pass")) == (0, True, "pass")
    assert len(verdicts.keys() - {"Accelerometer", "Belt", "GPS", "Clock"}) == 10


@pytest.mark.parametrize(
    ("op", "fields", "message"),
    [
        ("configure", {"gains": [3]}, "no gain 3"),
        ("configure", {"gains": [24] * 17}, "1 to 16"),
        ("configure", {"raw": [2]}, "not among the channels"),
        ("configure", {"profile": 2000}, "1000 or 500"),
        ("configure", {"profile": "../main"}, "no such profile"),
        ("configure", {"profile": dict(skna_coeffs.load(500).fields(), hash="0")}, "does not match its hash"),
        ("start", {}, "malformed"),
        ("marker", {"text": "too soon"}, "needs a run"),
        ("process", {"codes": "AAAA"}, "A block is"),
        ("carry_out", {}, "does not know"),
    ],
)
def test_a_bad_request_is_refused_and_the_board_goes_on(bench, op, fields, message):
    boot = bench.client.hello["boot"]
    with pytest.raises(skna.SknaError, match=message):
        bench.request(op, **fields)
    assert bench.request("status")["boot"] == boot


def test_all_byte_values_reach_it_and_come_back(bench):
    """A pong has the number of its ping."""
    bench.request("configure")
    bench.request("start", run=1)
    bench.runner.call(bench.client.rest(0.1))
    numbers = []
    bench.client.on_frame = lambda kind, number, payload: numbers.append(number)
    for value in range(256):
        bench.runner.call(bench.client.send(protocol.PING, value * 257))
        if value % 4 == 3:
            bench.request("hello")
    assert numbers == [value * 257 for value in range(256)]
    bench.request("stop")


def test_its_parser_survives_noise_and_accepts_no_damaged_request(bench):
    generator = np.random.default_rng(0)
    boot = bench.client.hello["boot"]
    bench.request("configure")
    start = codec.encode(protocol.REQUEST, 7, json.dumps({"op": "start", "run": 5}).encode())
    for round_number in range(150):
        damaged = np.frombuffer(start, np.uint8).copy()
        damaged[generator.integers(1, len(start) - 1)] ^= generator.integers(1, 256, dtype=np.uint8)
        noise = generator.bytes(9000 if round_number == 75 else generator.integers(200))
        nonsense = codec.encode(int(generator.integers(0x80, 0x86)), 1, generator.bytes(generator.integers(30)))
        bench.runner.call(bench.link.write((noise + damaged.tobytes() + nonsense).replace(b"\x03", b"")))
        if round_number % 10 == 9:
            status = bench.request("status")
            assert (status["boot"], status["run"]) == (boot, 0)
    bench.runner.call(bench.link.write(start))
    assert bench.request("status")["run"] == 5
    bench.request("stop")
