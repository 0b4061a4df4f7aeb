import re
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("rate", [1000, 500])
def test_the_demo_recovers_its_bursts(cli, rate):
    result = cli("demo", "--rate", rate)
    rows = re.findall(r"^\S+ s +([\d.]+) +([\d.]+) +([\d.]+)", result.out, re.MULTILINE)
    assert (result.status, len(rows)) == (0, 4)
    for true, *measured in rows:
        assert list(map(float, measured)) == pytest.approx([float(true)] * 2, rel=0.2)
    assert {path.name for path in Path("skna-demo").iterdir()} == {
        "synthetic_ecg.csv",
        "features.csv",
        "demo.png",
    }
    assert cli("demo", "--out", "skna-demo").status == 2


def test_import_and_help_load_nothing_heavy():
    script = (
        "import sys, skna, skna_tools.cli as cli\n"
        "try: cli.main(['--help'])\n"
        "except SystemExit: print('loaded:', {'numpy', 'scipy', 'pandas', 'matplotlib'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.endswith("loaded: set()\n")


def test_a_missing_extra_names_its_install_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "unicorn", None)
    result = cli("bench")
    assert result.status == 2
    assert 'pip install ".[firmware]"' in result.err


@pytest.mark.parametrize(
    "error",
    [MemoryError(), ImportError("libopenblas.so: failed to map segment from shared object"), OSError(12, "No room")],
)
def test_a_lack_of_memory_anywhere_is_called_that(cli, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr("skna.analyzing.open_sources", fail)
    result = cli("analyze", "ecg.csv", "--out", "o")
    assert (result.status, result.err.startswith("Error: There is not enough memory.")) == (2, True)
