"""End a long command on Ctrl-C or SIGTERM: its clean-up runs, and it says how to go on."""

import contextlib
import signal
from collections.abc import Iterator

import typer

from skna_tools.cli import output


@contextlib.contextmanager
def interruptible(advice: str) -> Iterator[None]:
    """The exit status is 128 and the signal's number, as a shell gives it."""
    came: list[int] = []

    def interrupt(number: int, _: object) -> None:
        came.append(number)
        raise KeyboardInterrupt

    before = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    except BaseException as error:
        # In the middle of an import, a library may turn the interruption into an error of its own.
        if not came and not isinstance(error, KeyboardInterrupt):
            raise
        output.note(f"Interrupted. {advice}")
        raise typer.Exit(128 + (came[0] if came else signal.SIGINT)) from None
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
