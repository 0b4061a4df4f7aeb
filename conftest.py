"""Fixtures of both test suites."""

import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import skna_coeffs
from skna_sim import interpreter
from skna_tools.cli import main
from skna_tools.firmware import qemu

pytest_plugins = ["skna_sim.pytest_plugin"]
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--device", action="append", dest="skna_device", help="Short for --skna-device.")
    parser.addoption("--arm", action="store_true", help="Run each simulated board on 32-bit ARM MicroPython.")
    parser.addoption(
        "--first-cases", action="store_true", help="Of each test with parameters, run only the first case."
    )


def pytest_collection_modifyitems(config, items):
    if config.getoption("--first-cases"):
        firsts = {}
        for item in items:
            firsts.setdefault(item.nodeid.partition("[")[0], item)
        items[:] = firsts.values()


@pytest.fixture(autouse=True)
def own_keys(request, tmp_path_factory, monkeypatch):
    """No test touches the user's keys, unless it needs them to reach a real board."""
    callspec = getattr(request.node, "callspec", None)
    if not (callspec and any(callspec.params.get(name, "").startswith("ble") for name in ("device", "skna_board"))):
        monkeypatch.setenv("SKNA_CONFIG_DIR", str(tmp_path_factory.mktemp("config")))


def need(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


@pytest.fixture(scope="session")
def data():
    folder = Path(__file__).parent.parent / "shared" / "data"
    need(folder.is_dir(), "the real recordings in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def micropython():
    need(interpreter.available(), "MicroPython, from the 'sim' extra")


@pytest.fixture(scope="session")
def arm():
    need(qemu.is_installed(), "32-bit ARM MicroPython, from `make arm`")
    return qemu.arm()


@pytest.fixture(autouse=True)
def on_arm_if_asked(request, monkeypatch):
    if request.config.getoption("--arm"):
        if request.node.get_closest_marker("not_on_arm"):
            pytest.skip("takes too long on ARM MicroPython, or does not use it")
        monkeypatch.setattr(interpreter, "default_arm", request.getfixturevalue("arm"))


@pytest.fixture(scope="session", params=[1000, 500])
def profile(request):
    return skna_coeffs.load(request.param)


@dataclass
class Result:
    status: int
    out: str
    err: str

    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run `skna` in an empty folder. Any exception but its own exit fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        return Result(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def chromium():
    program = shutil.which("chromium")
    need(program, "Debian's chromium")
    return program


@pytest.fixture
def browse(chromium):
    """Open a report in a window of 1280 x 800 with no network. An error or a request on any page fails the test.

    Playwright keeps an event loop running while it lives, so it lives for one test only.
    """
    from playwright.sync_api import sync_playwright

    complaints = []

    def open_page(path):
        page, address = window.new_page(), Path(path).absolute().as_uri()
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: sent.url.startswith((address, "data:", "blob:")) or complaints.append(sent.url))
        page.goto(address)
        if page.locator(".plot").count():
            page.wait_for_selector("body[data-drawn=yes]")
        return page

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        window = browser.new_context(viewport={"width": 1280, "height": 800}, offline=True)
        yield open_page
        browser.close()
    assert complaints == []
