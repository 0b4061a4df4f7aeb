"""`skna view`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from skna.core import SknaError
from skna.io import check_writable
from skna_tools.cli import options, output
from skna_tools.cli.record import Board, with_board_options


@with_board_options
def view(
    board: Board,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A recording to open. Without it, a board is shown live.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="F.xdf", help="Also record to this file, from the start.")] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="When a board's view ends; or the time at which a FILE opens.")
    ] = None,
    screenshot: Annotated[
        Path | None, typer.Option(metavar="F.png", help="Open no window, and save the last frame.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Watch a board, or page through a recording. The window lists its keys."""
    if file and (out or replace(board, fs=None, unit=None, channels=None) != Board()):
        raise SknaError("A FILE takes only --fs, --unit, --channel, --seconds and --screenshot. Leave out the rest.")
    if screenshot:
        check_writable(screenshot, force)
        if screenshot.suffix.lower() != ".png" or (out and out.resolve() == screenshot.resolve()):
            raise SknaError(f"{screenshot} cannot take the screenshot. Give it a name of its own that ends in .png.")
        if not file and seconds is None:
            raise SknaError("With --screenshot there is no window to close. Give --seconds too.")
    if seconds is not None and not abs(seconds) < float("inf"):
        raise SknaError(f"--seconds cannot be {seconds}. Give a number.")
    from skna_tools.view import app

    app.start_qt(offscreen=bool(screenshot))
    if file:
        _view_file(file, board, seconds, screenshot)
    else:
        _view_board(board, out, seconds, screenshot, force)
    if screenshot:
        print(f"Wrote {screenshot}.")


def _view_file(file: Path, board: Board, end_s: float | None, screenshot: Path | None) -> None:
    from skna_tools.view import app
    from skna_tools.view.stored import Stored
    from skna_tools.view.window import Window

    window = Window(Stored(file, board.fs, board.unit, board.channels or ()), end_s)
    if screenshot:
        app.save_screenshot(window, screenshot)
    else:
        app.run(window)
    window.close()


def _view_board(board: Board, out: Path | None, seconds: float | None, screenshot: Path | None, force: bool) -> None:
    from skna_tools.cli.console import attend
    from skna_tools.view import app
    from skna_tools.view.live import Live
    from skna_tools.view.window import Window

    arguments = board.arguments(out)
    if not arguments["raw"]:  # the ECG and the spectrum need them, but BLE has no room for many
        arguments["raw"] = [1] if any(name.startswith(("ble", "sim-ble")) for name in board.devices or ()) else True
    live = Live(out, force, seconds=seconds, sim_real_time=True, **arguments)
    with live.recorder as recorder:
        board.note_simulation()
        window = Window(live)
        closed = app.run(window)
        if closed and seconds and live.takes.current:
            output.note(f"The window is closed, and the recording goes on to {seconds:g} s.")
            attend(recorder)
        if screenshot:
            app.save_screenshot(window, screenshot)
        window.close()
    for take in live.takes.all:
        print(f"Wrote {min(take.end_s, recorder.elapsed_s) - take.start_s:.1f} s to {take.path}.")
    if lost := sum(status.samples_lost for status in recorder.boards):
        print(f"{lost} samples were lost. In a recording, markers give each gap.")
