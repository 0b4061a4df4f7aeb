"""What `main.py` calls."""

import gc
import sys

from skna_device import boards
from skna_device.compat import micropython


def main() -> None:
    """Run the app, and start it afresh if it fails. Ctrl-C ends it, which is how mpremote gets in."""
    if hasattr(micropython, "alloc_emergency_exception_buf"):  # so that an interrupt can show its traceback
        micropython.alloc_emergency_exception_buf(100)
    gc.threshold(8192)  # or garbage scatters the lasting objects over the heap, and leaves no large piece free
    board = boards.open_board()
    try:
        from skna_device.app import App  # only once the board has its large buffers

        while True:
            app = App(board)
            gc.threshold(-1)  # each call's frame counts towards it, so the main loop would do little but collect
            try:
                app.run()
            except Exception as error:  # noqa: BLE001  (whatever it was, the host shows it and resumes)
                sys.print_exception(error)
            del app
            gc.collect()
    finally:
        board.close()
