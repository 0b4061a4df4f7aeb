"""A card that the app mounts, the clock chips, and how `skna.json` describes the optional parts."""

import asyncio
import datetime
import json
import re
from pathlib import Path

import pytest

import skna
import support
from skna_device.boards import config
from skna_device.drivers.clock_chip import ClockChip
from skna_sim import parts

PINS = {"spi": 1, "sck": 10, "mosi": 11, "miso": 12, "cs": 13}
LEAP_DAY = datetime.datetime(2028, 2, 29, 23, 59, 50, tzinfo=datetime.UTC)


@pytest.fixture
def switch_on(simulate, cli):
    """A Pico with a card that no boot.py mounts. Gives its status after a while, and stops it."""

    def run(*faults, chip="ds3231", pins=PINS, seconds=3):
        sensors = parts.sensors_of("pico2_w", ["clock", "motion"]) | {"clock": chip}
        card = {"folder": str(Path.cwd()), "pins": pins, "raw": [1], "sensors": ["motion"]}
        described = {"format": 1, "card": card, "sensors": sensors}
        bench = simulate(*faults, config=described, clock_chip=chip, clock_utc=int(LEAP_DAY.timestamp()))
        bench.link.board.run_until(0)
        bench.runner.call(asyncio.sleep(seconds))
        status = bench.request("status")
        bench.request("stop")
        assert bench.link.board.inspect()["violations"] == []
        return status, bench

    return run


def date_of(path):
    return datetime.datetime.fromisoformat(re.search(rb"<datetime>(.*?)<", Path(path).read_bytes())[1].decode())


@pytest.mark.parametrize("chip", ["ds3231", "ds1307"])
def test_a_pico_mounts_its_card_and_dates_the_log_from_the_chip(switch_on, cli, chip):
    status, bench = switch_on(chip=chip)
    assert (status["streaming"], status["lost"], status["card_fault"]) == (True, 0, None)
    result = cli("export", status["card_log"], "--out", "a.xdf")
    assert (result.status, result.err) == (0, "")
    assert (date_of("a.xdf") - LEAP_DAY).total_seconds() == pytest.approx(bench.link.board.origin_s - 0.5, abs=0.6)
    assert len(support.load_xdf("a.xdf")["Motion"]["time_stamps"]) > 50


def test_after_a_crash_the_card_is_still_mounted_and_gets_the_next_log(switch_on):
    status, _ = switch_on("crash=1", seconds=5)
    assert (Path(status["card_log"]).name, status["streaming"]) == ("skna0002.log", True)


@pytest.mark.parametrize(
    ("faults", "pins", "remedy"),
    [
        (["no-card-driver"], PINS, "`mpremote mip install sdcard`"),
        (["card-pulled"], PINS, "No card answers"),
        ([], PINS | {"cs": 9}, "No card answers"),
        (["card-blank"], PINS, "Format it as FAT32"),
        ([], {"spi": 0, "sck": 2, "mosi": 3, "miso": 0, "cs": 6}, "on the converter's SPI bus"),
        ([], {"spi": 1, "cs": 13}, "a Pico needs its pins named"),
    ],
)
def test_a_card_that_cannot_be_mounted_is_explained_and_a_host_can_still_record(switch_on, plan, faults, pins, remedy):
    status, bench = switch_on(*faults, pins=pins, seconds=2)
    assert (status["streaming"], remedy in status["card_fault"]) == (False, True)
    assert bench.take(plan(), 0.5).board.samples == 500


@pytest.mark.parametrize(
    ("chip", "fault", "named"),
    [
        ("ds3231", "clock-stopped", "has stopped"),
        ("ds1307", "clock-stopped", "has stopped"),
        ("ds3231", "clock-pulled", "does not answer"),
        ("ds3231", "clock-babbles", "no valid date"),
    ],
)
def test_a_failed_clock_costs_only_the_date(switch_on, cli, chip, fault, named):
    status, _ = switch_on(fault, chip=chip)
    result = cli("export", status["card_log"], "--out", "a.xdf")
    assert (status["lost"], result.status, "may be wrong" in result.err, named in result.err) == (0, 0, True, True)


@pytest.mark.parametrize("chip", ["ds3231", "ds1307"])
def test_setting_a_stopped_clock_starts_it(switch_on, chip):
    _, bench = switch_on("clock-stopped", chip=chip, seconds=2)
    assert bench.request("clock", utc=[2027, 12, 31, 23, 59, 58])["clock_fault"] is None
    bench.runner.call(asyncio.sleep(3.2))
    assert bench.request("clock")["utc"] == [2028, 1, 1, 0, 0, 1]
    for impossible in ([1999, 1, 1, 0, 0, 0], [2027, 2, 29, 0, 0, 0], "noon"):
        with pytest.raises(skna.SknaError, match="six whole numbers"):
            bench.request("clock", utc=impossible)


@pytest.mark.parametrize(("register", "hour"), [(0x52, 0), (0x41, 1), (0x72, 12), (0x71, 23), (0x23, 23)])
def test_a_chip_that_another_program_left_counting_twelve_hours_is_read_right(register, hour):
    class Bus:
        def readfrom_mem(self, address, first, count):
            return bytes([0x59, 0x07, register, 3, 0x31, 0x12, 0x26])[first : first + count]

    assert ClockChip(Bus(), "ds1307").read() == (2026, 12, 31, hour, 7, 59)


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"sensors": {"motion": "mpu6050"}}, "needs 'lis3dh' for 'motion'"),
        ({"sensors": {"clock": "ds3231"}}, "needs 'i2c' under 'sensors'"),
        ({"sensors": {"gps": {}}}, "unknown key 'gps'"),
        ({"sensors": {"belt": 27}}, "'pin' of 'belt'"),
        ({"sensors": {"i2c": {"bus": 0, "sda": 4}}}, "'scl' of 'i2c'"),
        ({"sensors": {"position": {"uart": 0, "baud": 9601}}}, "'baud' of 'position'"),
        ({"card": {"folder": "/sd", "sensors": ["motion"]}}, "lacks it under 'sensors'"),
        ({"card": {"folder": "/sd", "sensors": "motion"}}, "'sensors' is a list"),
        ({"card": {"folder": "/sd", "pins": {"spi": 1}}}, "'cs' of 'card'"),
    ],
)
def test_a_part_that_is_described_wrongly_is_named(fields, complaint):
    with pytest.raises(ValueError, match=complaint):
        config.parse(json.dumps({"format": 1, **fields}))


def test_a_sensor_on_a_pin_of_the_converter_is_refused(simulate, plan):
    bench = simulate(config={"format": 1, "sensors": {"position": {"uart": 0, "tx": 16, "rx": 17}}})
    with pytest.raises(skna.SknaError, match="one pin has two jobs"):
        bench.take(plan(sensors=["position"]), 1)
