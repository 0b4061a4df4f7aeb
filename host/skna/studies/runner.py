"""Run a study's files: from the cache, on this machine's cores, or on a Dask cluster."""

import contextlib
import threading
import warnings
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from skna.analysis import Settings
from skna.core import SknaError, SknaWarning, collected_warnings, require
from skna.io import lacks_memory
from skna.studies import arms, cache
from skna.studies.jobs import Job, Outcome, Span
from skna.studies.manifest import Manifest, Row
from skna.studies.workers import on_cores

_CONNECT_S = 10
# Warnings are caught for a whole process, so the threads of a Dask worker take turns.
_ONE_AT_A_TIME = threading.Lock()


@dataclass
class Task:
    """One subject's rows in one channel of one file."""

    rows: list[Row]
    job: Job
    outcome: Outcome
    content: str = ""  # its digest
    cached: bool = False


def plan(manifest: Manifest, control: str, settings: Settings, asked: Sequence[str], seed: int) -> list[Task]:
    if unknown := [name for name in asked if name not in arms.NAMES]:
        raise SknaError(f"There is no arm '{unknown[0]}'. Use any of: {', '.join(arms.NAMES)}.")
    chosen = tuple(name for name in arms.RATES_HZ if name in asked or not asked)
    groups: dict[tuple[str, Path, float | None, str | None, str | None], list[Row]] = {}
    for row in manifest.rows:
        groups.setdefault((row.subject, row.file, row.fs, row.unit, row.channel), []).append(row)
    tasks = []
    for (_, file, fs, unit, channel), rows in groups.items():
        spans = tuple(Span(row.span_s, row.condition == control) for row in rows)
        tasks.append(
            Task(rows, Job(file, fs, unit, channel, spans, settings, chosen, seed, rows[0].samples), Outcome())
        )
    return tasks


def run(
    tasks: Sequence[Task],
    folder: Path | None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] = lambda count: None,
) -> None:
    """Give each task its outcome. Each goes into the cache in `folder` as it comes, but for failures."""
    due = []
    for task in tasks:
        try:
            task.content = cache.job_digest(task.job)
        except OSError as error:
            task.outcome = Outcome(failure=f"Cannot read it: {error.strerror}. Check its permissions.")
        else:
            outcome = cache.load(folder, cache.key(task.job, task.content)) if folder else None
            if not outcome:
                due.append(task)
                continue
            task.outcome, task.cached = outcome, True
        progress(1)
    if not due:
        return
    with contextlib.closing(_on_cluster(due, scheduler) if scheduler else _on_cores(due, workers)) as outcomes:
        for place, outcome in outcomes:
            task = due[place]
            task.outcome = outcome
            if folder and not outcome.failure:
                cache.save(folder, cache.key(task.job, task.content), outcome)
            progress(1)


def _work(place: int, job: Job, content: str, code: str | None = None) -> tuple[int, Outcome]:
    # One BLAS thread wherever it runs, so that sums are taken in the same order.
    with _ONE_AT_A_TIME, threadpool_limits(1), collected_warnings() as notes:
        try:
            if code and code != cache.code_digest():
                raise SknaError("The worker has another version of skna or its libraries. Install the same on each.")
            # The noise follows the content, so neither the order of the rows nor the worker changes it.
            outcome = arms.measure(job, [job.seed, int(content, 16), *(job.channel or "").encode()])
            if job.samples is None and cache.job_digest(job) != content:
                raise SknaError("It changed during the study, or the worker has another copy. Run the study again.")
        except SknaError as error:
            # The readers name the options of `skna analyze`, for which a manifest has columns.
            hint = " In a manifest, use the columns rate_hz, unit and channel." * (" --" in str(error))
            return place, Outcome(failure=f"{error}{hint}")
        except Exception as error:  # noqa: BLE001 - whatever one file does must not cost the others
            if lacks_memory(error):
                return place, Outcome(failure="There is not enough memory for it. Run again with --jobs 1 to resume.")
            return place, Outcome(failure=f"{type(error).__name__}: {error}. Try it with `skna analyze`.")
    outcome.notes = notes
    return place, outcome


def _on_cores(due: Sequence[Task], workers: int | None) -> Generator[tuple[int, Outcome], None, None]:
    return on_cores(_work, [(place, task.job, task.content) for place, task in enumerate(due)], workers)


def _on_cluster(due: Sequence[Task], scheduler: str) -> Generator[tuple[int, Outcome], None, None]:
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SknaError(f"No Dask scheduler answers at {scheduler} ({error}). Check its address.") from error
    with client:
        if not client.nthreads():
            warnings.warn("The cluster has no worker yet. The study waits for one.", SknaWarning, stacklevel=2)
        futures = {
            client.submit(_work, place, task.job, task.content, cache.code_digest(), pure=False): place
            for place, task in enumerate(due)
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            if future.status == "finished":
                yield future.result()
            elif future.status == "error":
                yield futures[future], Outcome(failure=f"Its worker failed: {future.exception()}. See that one's log.")
            else:
                raise SknaError(f"The scheduler at {scheduler} dropped the study. Run it again to resume.")
