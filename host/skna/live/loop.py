"""The event loop that serves boards, in real or in virtual time, in a thread of its own."""

import asyncio
import datetime
import selectors
import sys
import threading
import time
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

T = TypeVar("T")


def now() -> float:
    """The host's clock, in seconds. It runs on while the computer sleeps, as a board's does."""
    return _time_of(asyncio.get_running_loop())


def calendar_time(time_s: float) -> datetime.datetime:
    """Of a time on the host's clock."""
    return datetime.datetime.now().astimezone() - datetime.timedelta(seconds=now() - time_s)


def _time_of(loop: asyncio.AbstractEventLoop) -> float:
    if isinstance(loop, _VirtualLoop):
        return loop.time()
    if sys.platform == "win32":
        return time.perf_counter()
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class _SkippingSelector(selectors.DefaultSelector):
    time_s = 0.0
    callers = 0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout and not self.callers:
            return super().select(None)
        if timeout:
            self.time_s += timeout
        return super().select(None if timeout is None else 0)


class _VirtualLoop(asyncio.SelectorEventLoop):
    """Skips every wait; but its time stands still unless a caller is waiting for something."""

    def __init__(self) -> None:
        self.selector = _SkippingSelector()
        super().__init__(self.selector)

    def time(self) -> float:
        return self.selector.time_s

    def run_in_executor(self, executor: Any, func: Callable[..., T], *args: Any) -> "asyncio.Future[T]":  # type: ignore[override]
        """At once, or the time would race ahead for as long as a thread happened to take."""
        done = self.create_future()
        try:
            done.set_result(func(*args))
        except Exception as error:  # noqa: BLE001  (whoever awaits it gets it)
            done.set_exception(error)
        return done

    async def attended(self, work: Coroutine[Any, Any, T]) -> T:
        self.selector.callers += 1
        try:
            return await work
        finally:
            self.selector.callers -= 1


class Runner:
    """Lets plain code wait for coroutines. Ctrl-C reaches only the caller, so it never cuts a write short."""

    def __init__(self, virtual: bool) -> None:
        self.virtual = virtual
        self._loop = _VirtualLoop() if virtual else asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="skna", daemon=True)
        self._thread.start()

    def now(self) -> float:
        return _time_of(self._loop)

    def call(self, work: Coroutine[Any, Any, T]) -> T:
        if isinstance(self._loop, _VirtualLoop):
            work = self._loop.attended(work)
        future = asyncio.run_coroutine_threadsafe(work, self._loop)
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        try:
            while not done.wait(0.1):  # on Windows, an endless wait is deaf to Ctrl-C
                pass
            return future.result()
        finally:
            future.cancel()

    def close(self) -> None:
        if not self._loop.is_closed():
            asyncio.run_coroutine_threadsafe(_cancel_others(), self._loop).result()
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()


async def cancel(*tasks: "asyncio.Future[Any]") -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


async def _cancel_others() -> None:
    others = cancel(*asyncio.all_tasks() - {asyncio.current_task()})
    loop = asyncio.get_running_loop()
    await (loop.attended(others) if isinstance(loop, _VirtualLoop) else others)
