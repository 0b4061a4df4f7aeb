"""`skna doctor`, and what else names a fault of the set-up."""

from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from skna_tools.firmware.doctor import check_reference


@pytest.fixture
def doctor(simulated, cli):
    def run(fault, device="sim"):
        result = cli("doctor", "--device", device, "--sim-fault", fault, "--json")
        return result.status, {each["name"]: each for each in result.json()["checks"]}

    return run


@pytest.mark.not_on_arm  # the host judges these
@pytest.mark.parametrize(
    ("fault", "check", "verdict"),
    [
        ("noise=2", "Noise", "warn"),
        ("noise=4", "Noise", "fail"),
        ("noise=0", "Noise", "fail"),
        ("gain=0.9", "Test signal", "fail"),
        ("gain=0.5", "Test signal", "warn"),
        ("drift=0.04", "Rate", "fail"),
        ("stall=1:0.01", "Capture", "fail"),
        ("no-drdy", "Capture", "fail"),
        ("miso-high", "Chip ID", "fail"),
        ("bad-kernel", "Kernels", "fail"),
    ],
)
def test_doctor_finds_each_fault_and_gives_a_remedy(doctor, fault, check, verdict):
    status, found = doctor(fault)
    assert (found[check]["verdict"], bool(found[check]["remedy"])) == (verdict, True)
    assert status == (verdict == "fail" or fault == "gain=0.5")  # which halves the noise too


@pytest.mark.not_on_arm
@pytest.mark.parametrize(
    ("faults", "verdicts"),
    [
        ([], "pass pass pass pass"),
        (["motion-pulled", "belt-babbles", "gps-no-fix", "clock-stopped"], "fail fail warn fail"),
        (["move=0:100", "belt-pulled", "gps-babbles", "clock-pulled"], "pass fail fail fail"),
    ],
)
def test_doctor_checks_each_sensor(simulated, cli, faults, verdicts):
    result = cli("doctor", "--device", "sim", "--json", *(f"--sim-fault={fault}" for fault in faults))
    found = {each["name"]: each for each in result.json()["checks"]}
    checks = [found[name] for name in ("Accelerometer", "Belt", "GPS", "Clock")]
    assert [check["verdict"] for check in checks] == verdicts.split()
    assert all(bool(check["remedy"]) == (check["verdict"] != "pass") for check in checks)
    assert (result.status, found["Capture"]["verdict"]) == (bool(faults), "pass")


def test_a_wrong_reference_fails_though_the_test_signal_is_right(doctor):
    status, found = doctor("reference=4.096")
    assert (status, found["Test signal"]["verdict"], found["Reference"]["verdict"]) == (1, "pass", "fail")
    assert "1.10 times" in found["Reference"]["remedy"]


@pytest.mark.parametrize(
    ("dvdd_v", "chip_degc", "reference_v", "verdict"),
    [
        (3.2, 15, 4.5, "pass"),
        (3.4, 45, 4.5, "pass"),
        (1.8, 25, 4.5, "warn"),
        (3.3, 60, 4.5, "warn"),
        (3.3, 25, 4.3, "warn"),
        (3.3, 25, 4.096, "fail"),
        (3.3, 25, 5.0, "fail"),
    ],
)
def test_the_reference_fails_only_if_both_sources_are_odd(dvdd_v, chip_degc, reference_v, verdict):
    scale = 4.5 / reference_v
    second = {"dvdd_mv": 1000 * dvdd_v * scale, "sensor_uv": (145_300 + 490 * (chip_degc - 25)) * scale}
    assert check_reference([{"dvdd_mv": 3300, "sensor_uv": 145_300}, second]).verdict == verdict


def test_an_older_app_cannot_pass_for_a_checked_reference():
    assert check_reference([{"id": 0x3E, "channels": 8}]).verdict == "warn"


def test_doctor_reports_both_ways_to_capture(doctor):
    status, found = doctor("bad-dma")
    assert (status, found["DMA"]["verdict"], found["Capture"]["verdict"]) == (0, "warn", "pass")
    assert found["DMA"]["found"].endswith("; not in use")
    assert (found["Interrupts"]["verdict"], found["Interrupts"]["found"].endswith("; in use")) == ("pass", True)


def test_missing_radio_firmware_is_named(doctor):
    status, found = doctor("no-radio-firmware", "sim:nucleo_wb55")
    assert (status, "rfcore_firmware.py" in found["Bluetooth"]["remedy"]) == (0, True)


@pytest.mark.parametrize("link", ["serial", "serial:COM7"])
def test_the_wrong_socket_of_a_nucleo_is_named(cli, monkeypatch, link):
    st_link = SimpleNamespace(device="COM7", vid=0x0483, pid=0x374B, serial_number="066C")
    monkeypatch.setattr(list_ports, "comports", lambda: [st_link])
    result = cli("doctor", "--device", link)
    assert (result.status, "COM7 is an ST-LINK" in result.err) == (2, True)
