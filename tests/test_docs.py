"""Every command and example in the README and the docs runs, with simulated boards for real ones."""

import functools
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pytest

import skna
from skna.nerve.synthetic import synthetic_ecg
from skna.studies import example
from skna_sim.board import SimulatedBoard

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# These set the project up or test it, as CI itself does; and flashing has tests of its own.
ELSEWHERE = ("make ", "pip ", "apt-get ", ".venv/bin/pytest", "skna flash", "skna bench --app", "python benchmarks/")
LSL_DEVICE = "--device lsl:"  # its tests confine liblsl to this computer
# As much of `skna study --example` as a page uses.
SMALL_COHORT = example.Example(3, ("baseline", "pain"), segment_s=4)
COHORTS = {"feasibility": example.Example(5, ("baseline", "pain"))}


def make_inputs(page):
    np.savetxt("ecg.csv", synthetic_ecg(12, 1000).samples_uv / 1000, "%.6f", header="ECG", comments="")
    if page.stem in ("files", "view"):
        with skna.record("stroop.xdf", "sim", raw=True) as recorder:
            recorder.mark("stroop")
            recorder.wait(2)
    if page.stem == "card":
        here = str(Path.cwd())
        board = SimulatedBoard(config={"format": 1, "card": {"folder": here}}, card=here)
        for time_s in (0, 3):
            board.run_until(time_s)
        board.power_off()


def simulated(words):
    """The same command, on a simulated board and for a few seconds."""
    words = [re.sub("^serial.*", "sim", re.sub("^ble(:.*)?$", "sim-ble", word)) for word in words]
    if words[0] in ("doctor", "scan") and "--device" not in words:
        words += ["--device", "sim-ble"]
    return words + {"record": ["--seconds", "6"], "view": ["--seconds", "1", "--screenshot", "v.png", "--force"]}.get(
        words[0], []
    )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.stem
)
def test_its_commands_and_examples_run(page, cli, micropython, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    small = functools.partial(example.write_example, cohort=COHORTS.get(page.stem, SMALL_COHORT))
    monkeypatch.setattr(example, "write_example", lambda folder, _, force: small(folder, force=force))
    make_inputs(page)
    names = {"skna": skna}  # a page's examples follow each other
    for language, block in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", skna.SknaWarning)
                Path("stroop.xdf").unlink(missing_ok=True) if "skna.record" in block else None
                exec(block, names)
            continue
        for command in re.split(r"\n| && ", block.strip()):
            if not command.startswith(ELSEWHERE) and LSL_DEVICE not in command:
                program, *words = shlex.split(command, comments=True)
                result = cli(*simulated(words))
                assert (program, result.status) == ("skna", 0), f"{command}\n{result.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_its_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / (target or page.name)
        assert file.is_file(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings], anchor
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text("utf-8")
