"""Worker processes on this machine, which end quietly with the one that started them."""

import contextlib
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from multiprocessing import resource_tracker
from typing import Any, TypeVar

import joblib

from skna.core import SknaError

_Result = TypeVar("_Result")
_WATCH_S = 0.25


def on_cores(
    work: Callable[..., _Result], calls: Sequence[tuple[Any, ...]], workers: int | None
) -> Generator[_Result, None, None]:
    """The result of each call, as it comes. Closing the generator ends the workers that are still busy."""
    count = min(workers or joblib.cpu_count(), len(calls))
    # The calls fill the cores already, so BLAS and numba get one thread each.
    config = joblib.parallel_config("loky", inner_max_num_threads=1, initializer=_follow, initargs=(os.getpid(),))
    try:
        with config, contextlib.ExitStack() as stack:
            parallel = stack.enter_context(joblib.Parallel(count, return_as="generator_unordered", batch_size=1))
            with _interruptions_deferred():
                results = parallel(joblib.delayed(work)(*arguments) for arguments in calls)
                stack.callback(_cancel, results)
            for result in results:  # noqa: UP028 - `yield from` would close them itself, with a warning
                yield result
    except BrokenExecutor as error:
        raise SknaError("A worker died, probably for lack of memory. Run again with --jobs 1 to resume.") from error


def _cancel(results: Generator[Any, None, None]) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # joblib's, of the calls that were not made
        results.close()


@contextlib.contextmanager
def _interruptions_deferred() -> Iterator[None]:
    """While workers are born. One that was half born would be left behind, with a traceback."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    came: list[int] = []
    handlers = {each: signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)}
    for each in handlers:
        signal.signal(each, lambda number, _: came.append(number))
    try:
        with _ctrl_c_blocked():
            yield
    finally:
        for each, handler in handlers.items():
            signal.signal(each, handler or signal.SIG_DFL)
        if came:
            signal.raise_signal(came[0])


@contextlib.contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """A terminal sends Ctrl-C to the workers too. They inherit this block, so it holds while they still import."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it lifts the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow(parent: int) -> None:
    """Runs first in each worker. Ctrl-C is for the parent to handle, and without the parent the worker ends."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_S)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":  # there, a process keeps the number of a parent that has ended
        threading.Thread(target=watch, daemon=True).start()
