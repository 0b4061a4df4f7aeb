"""Print a benchmark's figures for the last release beside today's. The release comes from this repository's history."""

import contextlib
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

RELEASE = "90b9686"
ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared/data"
IS_RELEASE = "--release" in sys.argv
_PACKAGES = ("shared_coeffs", "device", "host", "hil", "tools")

Figures = Iterator[tuple[str, str]]


def extract_release(folder: Path) -> None:
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE, *_PACKAGES])
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")


def compare(*parts: Callable[[], Figures]) -> None:
    """Each part gives names and values. On the command line, the names of parts choose among them."""
    warnings.simplefilter("ignore")
    chosen = [part for part in parts if part.__name__ in sys.argv] or parts
    if IS_RELEASE:
        print(json.dumps({name: value for part in chosen for name, value in part()}))
        return
    with tempfile.TemporaryDirectory() as folder:
        extract_release(Path(folder))
        path = os.pathsep.join(str(Path(folder, package)) for package in _PACKAGES)
        command = [sys.executable, *sys.argv, "--release"]
        before = json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path}))
    print("| | Before | Now |\n|---|---|---|")
    for part in chosen:
        for name, value in part():
            print(f"| {name} | {before.get(name, '')} | {value} |", flush=True)


def analysed(file: Path, *options: object) -> tuple[dict[str, float], Path]:
    """The first heart of `skna analyze`, and the folder of its tables, which lies beside the file."""
    from skna_tools.cli import main

    out, printed = file.with_suffix(""), io.StringIO()
    with (
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(io.StringIO()),
        contextlib.suppress(SystemExit),
    ):
        main(list(map(str, ["analyze", file, "--out", out, "--force", "--json", "--entropy", "none", *options])))
    return (json.loads(printed.getvalue() or "{}").get("hearts") or [{}])[0], out
