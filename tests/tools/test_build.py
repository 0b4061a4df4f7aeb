import json
from pathlib import Path

import pytest

import skna
from skna_tools.firmware import bundle, flash
from skna_tools.firmware.arm.build import built

PICO2 = "Raspberry Pi Pico 2 W with RP2350"


@pytest.mark.parametrize(
    ("board", "extra", "arch_number", "kernels"),
    [
        ("pico2_w", [], 7, "arm"),
        ("pico2_w", ["--arch", "rv32imc"], 11, "viper"),
        ("pico_w", [], 4, "viper"),
        ("pyboard_d", [], 7, "arm"),
        ("nucleo_wb55", [], 7, "arm"),
    ],
)
def test_every_boards_bundle_builds(cli, board, extra, arch_number, kernels):
    assert cli("build", "--board", board, "--out", "out", *extra).status == 0
    urls = json.loads(Path("out/package.json").read_text())["urls"]
    files = {path.relative_to("out").as_posix() for path in Path("out").rglob("*.*")}
    assert {source for _, source in urls} == files - {"main.py", "package.json"}
    assert f"skna_device/boards/{board}.mpy" in files
    assert {name for name in files if name.endswith(("/arm.mpy", "/viper.mpy"))} == {
        f"skna_device/dsp/kernels/{kernels}.mpy"
    }
    assert Path("out/skna_device/link/backlog.mpy").read_bytes()[:3] == bytes([ord("M"), 6, arch_number << 2 | 3])
    if kernels == "arm":
        assert (
            Path("out/skna_device/dsp/kernels/arm.mpy").read_bytes() == built(board == "nucleo_wb55").mpy().read_bytes()
        )
        assert "Apache License" in Path("out/skna_device/dsp/kernels/NOTICE.txt").read_text()


def test_a_bundle_replaces_nothing_without_force(cli):
    Path("main.py").write_text("mine")
    assert cli("build", "--board", "pico_w", "--out", ".").status == 2
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


def test_esp32_is_refused_with_the_reason(cli):
    result = cli("build", "--board", "esp32_s3", "--out", "out")
    assert (result.status, "no hard pin interrupt" in result.err) == (2, True)


@pytest.mark.parametrize(
    ("machine", "mpy", "board", "kernels"),
    [
        (PICO2, 7942, "pico2_w", "arm"),
        (PICO2 + "-RISCV", 11 << 10 | 0x306 | 1 << 16, "pico2_w", "viper"),
        ("Raspberry Pi Pico W with RP2040", 4870, "pico_w", "viper"),
        ("PYBD-SF6W with STM32F767IIK", 8966, "pyboard_d", "arm"),
    ],
)
def test_the_board_decides_the_kernels(machine, mpy, board, kernels):
    target = flash.identify(machine, (1, 28, 0), mpy, {})
    assert (target.board, bundle.kernels_for(target.arch)) == (board, kernels)


@pytest.mark.parametrize(
    ("machine", "version", "mpy", "message"),
    [
        ("Generic ESP32S3 module with ESP32S3", (1, 28, 0), 11014, "no hard pin interrupt"),
        ("Teensy 4.0 with MIMXRT1062DVJ6A", (1, 28, 0), 8966, "not a known board"),
        (PICO2, (1, 22, 0), 7686, "cannot load"),
        (PICO2, (2, 0, 0), 7 << 10 | 7, "cannot load"),
        (PICO2, (1, 28, 0), 0x306, "native code"),
    ],
)
def test_a_board_that_cannot_run_the_app_is_refused(machine, version, mpy, message):
    with pytest.raises(skna.SknaError, match=message):
        flash.identify(machine, version, mpy, {})


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        '{"chips": 2}',
        '{"format": 1, "chips": 3}',
        '{"format": 1, "pins": {"csn": 1}}',
        '{"format": 1, "pins": {"cs": null}}',
    ],
)
def test_a_bad_config_is_refused_before_the_board_is_touched(cli, text):
    Path("c.json").write_text(text)
    result = cli("flash", "--device", "serial:no-such-port", "--config", "c.json")
    assert (result.status, "skna.json" in result.err) == (2, True)
