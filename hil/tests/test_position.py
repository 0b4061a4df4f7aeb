"""A position is personal: where it may go, and where it never does."""

import asyncio
import gzip
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skna
import support
from skna_device.link import protocol
from skna_sim import parts

GREENWICH = "51.477"  # as every latitude of the simulated walk starts


def overhear(link):
    """All the bytes that come over it from now on."""
    heard, read = bytearray(), link.read

    async def read_aloud():
        heard.extend(data := await read())
        return data

    link.read = read_aloud
    return heard


@pytest.mark.parametrize(("link", "name"), [("sim", "pico2_w"), ("sim-ble", "pyboard_d")])
def test_it_comes_over_usb_and_over_an_encrypted_link_but_only_when_asked_for(simulate, plan, link, name):
    bench = simulate(device=link, name=name, sensors=parts.SENSORS)
    heard = overhear(bench.link)
    bench.take(plan(sensors=["motion"]), 2)
    assert b"GGA" not in heard
    data = bench.take(plan(sensors=["position"]), 4).data
    assert b"GGA" in heard
    latitude, longitude, *rest = data.values("Position").T
    np.testing.assert_allclose(np.diff(latitude), 1e-5, rtol=0.05)  # a second of the walk, to the last digit sent
    np.testing.assert_allclose(np.diff(data.times_s("Position")), 1, atol=0.11)
    assert (len(latitude), latitude[0], *longitude) == pytest.approx((4, 51.478, *[-0.0015] * 4), abs=1e-4)
    assert [set(each) for each in rest] == [{46}, {8}, {1.1}]


@pytest.mark.parametrize("name", ["pico2_w", "pico_w"])
def test_a_pico_refuses_it_over_its_radio_whatever_the_host_claims(simulate, plan, name):
    bench = simulate(device="sim-ble", name=name, sensors=["position"])
    heard = overhear(bench.link)
    with pytest.raises(skna.SknaError, match="never sent over this board's radio"):
        bench.take(plan(sensors=["position"]), 1)
    with pytest.raises(skna.SknaError, match="never sent over this board's radio"):
        bench.request("configure", sensors=["position"], private=True)
    assert bench.request("gps") == {"state": "ok"}
    assert b"GGA" not in heard and b"5128." not in heard


@pytest.mark.parametrize("sensors", [["position"], []])
def test_nor_can_the_radio_collect_such_a_run_when_its_card_has_failed(simulate, tmp_path, sensors):
    card = {"folder": str(tmp_path), "sensors": sensors}
    config = {"format": 1, "card": card, "sensors": parts.sensors_of("pico2_w", ["position"])}
    bench = simulate("card-full=0", device="sim-ble", config=config, card=str(tmp_path))
    heard, kinds = overhear(bench.link), set()
    bench.client.on_frame = lambda kind, *_: kinds.add(kind)
    bench.runner.call(asyncio.sleep(3))
    status = bench.request("status")
    assert (status["streaming"], "is full" in status["card_fault"]) == (True, True)
    for _ in range(5):
        acknowledgement = struct.pack(protocol.ACK_FORMAT, status["run"], 0, 0, 0, 0xFFFF, 1)
        bench.runner.call(bench.client.send(protocol.ACK, 0, acknowledgement))
        bench.runner.call(asyncio.sleep(0.3))
    assert (protocol.FEATURES in kinds, b"GGA" in heard) == (not sensors, False)


def holds_a_place(path):
    if path.suffix == ".xdf":
        return "Position" in support.load_xdf(path)
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return GREENWICH.encode() in content or b"latitude" in content


@pytest.mark.not_on_arm
def test_it_is_in_no_export_and_no_reading_unless_asked_for_again(simulate, cli):
    here = str(Path.cwd())
    card = {"folder": here, "sensors": ["position"]}
    bench = simulate(
        config={"format": 1, "card": card, "sensors": parts.sensors_of("pico2_w", ["position"])}, card=here
    )
    bench.link.board.run_until(0)
    bench.runner.call(asyncio.sleep(4))
    bench.request("stop")
    assert cli("export", "skna0001.log", "--out", "asked.xdf", "--position").status == 0
    assert holds_a_place(Path("asked.xdf"))

    exports = [("skna0001.log", "a.xdf"), ("skna0001.log", "b.csv")]
    for source, out in exports + [("asked.xdf", out) for out in ("c.csv", "d.bdf", "sub-1_task-e_physio.tsv.gz")]:
        result = cli("export", source, "--out", out, "--json")
        assert "Add --position" in result.err
        assert not any(holds_a_place(Path(name)) for name in result.json()["files"])
    recording = skna.read("asked.xdf")
    assert GREENWICH not in repr([recording.events, [each.samples.tolist() for each in recording]])

    assert cli("export", "asked.xdf", "--out", "f.csv", "--position").status == 0
    assert holds_a_place(Path("f_position.csv"))
    assert list(pd.read_csv("f_position.csv"))[:4] == ["time_s", "latitude_deg", "longitude_deg", "altitude_m"]
    assert "hold no position" in cli("export", "asked.xdf", "--out", "g.bdf", "--position").err
