"""What `main.py` calls."""

import gc
import sys

from skna_device.compat import GARBAGE_BYTES, borrow, micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_device.boards.base import Board


def main() -> None:
    """Run the app, and start it afresh if it fails. Ctrl-C ends it, which is how mpremote gets in."""
    if hasattr(micropython, "alloc_emergency_exception_buf"):  # so that an interrupt can show its traceback
        micropython.alloc_emergency_exception_buf(100)
    gc.threshold(GARBAGE_BYTES)  # until the app runs
    board = _open_board()
    try:
        from skna_device.app import App  # only once the board has its large buffers

        while True:
            app = App(board)
            try:
                app.run()
            except Exception as error:  # noqa: BLE001  (whatever it was, the host shows it and resumes)
                sys.print_exception(error)
            del app
            gc.collect()
    finally:
        board.close()


def _open_board() -> "Board":
    settings, fault = borrow("boards.config", "load")
    name = borrow("boards.known", "choose", settings)
    module = "skna_device.boards." + name
    __import__(module)
    board = sys.modules[module].Board
    try:
        return board(name, settings, fault)
    except (ValueError, TypeError) as error:
        if not settings:
            raise
        # Come up on the usual pins all the same, so that the host can be told.
        return board(name, {}, "skna.json has pins that this board cannot use (%s). Correct them." % error)
