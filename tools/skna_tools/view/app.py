"""Start Qt, and run a window until it is closed or its board has finished."""

import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from skna.core import SknaError, require
from skna.io import replacing

if TYPE_CHECKING:
    from skna_tools.view.window import Window

_FRAME_MS = 25
_CHECK_MS = 250
_PROBE = """
import os, sys
from PySide6 import QtCore, QtGui
def report(kind, context, text):
    print(text, file=sys.stderr, flush=True)
    if kind == QtCore.QtMsgType.QtFatalMsg:
        os._exit(1)
QtCore.qInstallMessageHandler(report)
QtGui.QGuiApplication([])
"""


def start_qt(offscreen: bool = False) -> None:
    try:
        widgets = require("PySide6.QtWidgets", "view")  # first, so that pyqtgraph takes this binding
    except SknaError as error:
        if isinstance(error.__cause__, ModuleNotFoundError):
            raise
        raise SknaError(f"Qt cannot load: {error.__cause__}. Install the libraries in docs/view.md.") from error
    require("pyqtgraph", "view")
    if widgets.QApplication.instance():
        return
    if offscreen:
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    if os.environ.get("QT_QPA_PLATFORM") != "offscreen":
        check_display()
    widgets.QApplication(["skna"])


def check_display() -> None:
    """In another process, because Qt aborts the one in which it finds no display."""
    probe = subprocess.run([sys.executable, "-P", "-c", _PROBE], capture_output=True, text=True, errors="replace")
    if probe.returncode:
        cause = probe.stderr.strip().partition("\n")[0]
        if "xcb" in cause and not os.environ.get("DISPLAY"):  # Qt blames a library even then
            cause = "DISPLAY is not set"
        raise SknaError(
            f"Cannot open a window ({cause}). Run this on a desktop, or draw to a file with --screenshot F.png."
        )


def run(window: "Window") -> bool:
    """Return True if the user closed the window; False at the board's end, or on Ctrl-C."""
    from PySide6.QtCore import QEventLoop, Qt, QTimer

    loop, frames, checks = QEventLoop(), QTimer(), QTimer()
    failures: list[Exception] = []

    def step(check: bool) -> None:
        try:
            if not window.isVisible() or (check and window.live and not window.live.recorder.wait(0)):
                loop.quit()
            elif not check:
                window.refresh()
        except Exception as error:  # noqa: BLE001 - Qt would swallow it; it is raised below
            failures.append(error)
            loop.quit()

    frames.setTimerType(Qt.TimerType.PreciseTimer)
    frames.timeout.connect(lambda: step(False))
    checks.timeout.connect(lambda: step(True))
    before = {number: signal.signal(number, lambda *_: loop.quit()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        window.show()
        frames.start(_FRAME_MS)
        checks.start(_CHECK_MS)
        loop.exec()
    finally:
        frames.stop()
        checks.stop()
        for number, handler in before.items():
            signal.signal(number, handler)
    if failures:
        raise failures[0]
    return not window.isVisible()


def save_screenshot(window: "Window", path: Path) -> None:
    from PySide6.QtWidgets import QApplication

    window.show()
    QApplication.processEvents()  # the layout, on which the curves' detail depends
    window.reanalyse()
    QApplication.processEvents()
    with replacing(path) as scratch:
        if not window.grab().save(str(scratch), "PNG", 0):
            raise SknaError(f"Cannot write {path}. Check the folder and its free space.")
