"""Flashing, over the raw REPL of MicroPython's unix port. The bundle then runs on the simulated board."""

import json
import subprocess
import sys
import time
from pathlib import Path

import pytest

import skna
from skna.live import keys
from skna.live.bench import Bench
from skna.live.serial_link import SerialLink
from skna_sim import faults, parts
from skna_sim.board import SimulatedBoard
from skna_tools.firmware import bundle, flash, repl
from skna_tools.firmware.checks import check_clock

MPREMOTE = [sys.executable, "-m", "mpremote", "connect"]


@pytest.fixture
def drive(tmp_path):
    (tmp_path / "drive").mkdir()
    return tmp_path / "drive"


@pytest.fixture
def port(simulated, drive):
    pytest.importorskip("tty", reason="needs pseudo-terminals")
    from skna_sim.server import Server

    with Server(
        lambda: SimulatedBoard(folder=drive, faults=faults.parse(["clock-stopped", "no-card-driver"]))
    ) as server:
        yield server.port


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.not_on_arm
def test_flash_record_and_flash_again(cli, drive, port):
    (drive / "main.py").write_text("print('mine')")
    (drive / "lib/skna_device").mkdir(parents=True)
    (drive / "lib/skna_device/app.py").write_text("raise SystemExit  # would hide app.mpy")
    card = {"folder": "/sd", "pins": {"spi": 1, "sck": 10, "mosi": 11, "miso": 12, "cs": 13}}
    config = {"format": 1, "pins": {"button": None}, "card": card, "sensors": parts.sensors_of("pico2_w", ["clock"])}
    Path("pins.json").write_text(json.dumps(config), "utf-8-sig")
    device = ["--device", f"serial:{port}"]
    result = cli("flash", *device, "--config", "pins.json", "--json")
    assert "`mpremote mip install sdcard`" in result.err
    with Bench(SerialLink(port)) as bench:
        assert check_clock(bench).verdict == "pass"
    first = result.json()
    assert (first["board"], first["kernels"], first["backups"]) == ("pico2_w", "viper", ["main.py.1.bak"])
    assert (drive / "main.py.1.bak").read_text() == "print('mine')"
    assert json.loads((drive / "skna.json").read_text())["pins"] == {"button": None}

    result = cli("record", *device, "--out", "a.xdf", "--seconds", 1, "--json")
    assert (result.json()["samples"], result.json()["simulated"]) == (1000, False)
    assert "medical USB isolator" in result.err

    (key_file,) = keys.folder().iterdir()
    assert key_file.read_bytes() == (drive / "skna.key").read_bytes()
    assert key_file.stat().st_mode & 0o777 == 0o600

    key_file.unlink()  # as on another computer
    installed = contents(drive)
    again = cli("flash", *device, "--json").json()
    assert (again["written"], again["unchanged"], again["backups"]) == (0, first["written"], [])
    assert contents(drive) == installed
    assert key_file.read_bytes() == installed["skna.key"]
    cli("flash", *device, "--new-key")
    assert key_file.read_bytes() == (drive / "skna.key").read_bytes() != installed["skna.key"]


@pytest.mark.not_on_arm
def test_an_interrupted_flash_is_mended_by_running_it_again(drive, port, monkeypatch):
    (drive / "main.py").write_text("pass")
    write, writes = repl.Repl.write, []

    def write_until_pulled(self, path, content):
        writes.append(path)
        if len(writes) in (1, 3, 20):
            (drive / repl.SCRATCH).write_bytes(content[:2])
            raise OSError("unplugged")
        write(self, path, content)

    monkeypatch.setattr(repl.Repl, "write", write_until_pulled)
    for _ in range(3):
        with pytest.raises(skna.SknaError, match="run `skna flash` again"):
            flash.flash(port)
    arch = flash.flash(port).target.arch
    library = {f"lib/{name}": content for name, content in bundle.library("pico2_w", arch).items()}
    found = {name: content for name, content in contents(drive).items() if "key" not in name}
    assert found == {**library, "main.py": bundle.MAIN.read_bytes(), "main.py.1.bak": b"pass"}


@pytest.mark.not_on_arm
def test_mip_installs_a_bundle_and_mpremote_gets_into_a_streaming_board(cli, drive, port):
    assert cli("build", "--board", "pico2_w", "--arch", "x64", "--out", "out").status == 0
    for command in ("mip install ./package.json", "cp main.py :main.py"):
        subprocess.run([*MPREMOTE, port, *command.split()], cwd="out", check=True, capture_output=True, timeout=120)
    with repl.opened(port) as board:
        board.restart()
    time.sleep(1)  # the server forks the board in this process, and until its exec the child holds the port's lock
    with Bench(SerialLink(port)) as bench:
        bench.request("configure")
        bench.request("start", run=1)
    done = subprocess.run([*MPREMOTE, port, "eval", "6 * 7"], check=True, capture_output=True, timeout=120)
    assert done.stdout.strip() == b"42"


@pytest.mark.parametrize("name", ["pico2_w", "pico_w", "pyboard_d", "nucleo_wb55"])
def test_ctrl_c_stops_the_watchdog(simulate, name):
    bench = simulate(name=name)
    bench.request("configure")
    bench.request("start", run=1)
    assert bench.link.board.inspect()["watchdog"]
    bench.runner.call(bench.link.write(b"\r\x03"))
    with pytest.raises(skna.SknaError, match="KeyboardInterrupt"):
        bench.request("status")
    assert (bench.link.board.notes["watchdog"], bench.link.board.notes["violations"]) == (False, [])
