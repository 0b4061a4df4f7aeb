"""Run a study's files: from the cache, on this machine's cores, or on a Dask cluster."""

import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from pathlib import Path

import joblib
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from skna.analysis import Settings
from skna.core import SknaError, SknaWarning, require
from skna.studies import arms, cache
from skna.studies.arms import Job, Outcome, Span
from skna.studies.manifest import Manifest, Row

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
        tasks.append(Task(rows, Job(file, fs, unit, channel, spans, settings, chosen, seed), Outcome()))
    return tasks


def run(
    tasks: Sequence[Task],
    folder: Path,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] = lambda count: None,
) -> None:
    """Give each task its outcome. Each goes into the cache in `folder` as it comes, but for failures."""
    due = []
    for task in tasks:
        try:
            task.content = cache.content_digest(task.job.file)
        except OSError as error:
            task.outcome = Outcome(failure=f"Cannot read it: {error.strerror}. Check its permissions.")
        else:
            if not (outcome := cache.load(folder, cache.key(task.job, task.content))):
                due.append(task)
                continue
            task.outcome, task.cached = outcome, True
        progress(1)
    if not due:
        return
    for place, outcome in _on_cluster(due, scheduler) if scheduler else _on_cores(due, workers):
        task = due[place]
        task.outcome = outcome
        if not outcome.failure:
            cache.save(folder, cache.key(task.job, task.content), outcome)
        progress(1)


def _work(place: int, job: Job, content: str, code: str | None = None) -> tuple[int, Outcome]:
    # One BLAS thread wherever it runs, so that sums are taken in the same order.
    with _ONE_AT_A_TIME, threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SknaWarning)
        try:
            if code and code != cache.code_digest():
                raise SknaError("The worker has another version of skna or its libraries. Install the same on each.")
            # The noise follows the content, so neither the order of the rows nor the worker changes it.
            outcome = arms.measure(job, [job.seed, int(content, 16), *(job.channel or "").encode()])
            if cache.content_digest(job.file) != content:
                raise SknaError("It changed during the study, or the worker has another copy. Run the study again.")
        except SknaError as error:
            # The readers name the options of `skna analyze`, for which a manifest has columns.
            hint = " In a manifest, use the columns rate_hz, unit and channel." * (" --" in str(error))
            return place, Outcome(failure=f"{error}{hint}")
        except Exception as error:  # noqa: BLE001 - whatever one file does must not cost the others
            return place, Outcome(failure=f"{type(error).__name__}: {error}. Try it with `skna analyze`.")
    outcome.notes = list(dict.fromkeys(str(each.message) for each in caught if each.category is SknaWarning))
    return place, outcome


def _on_cores(due: Sequence[Task], workers: int | None) -> Iterator[tuple[int, Outcome]]:
    calls = (joblib.delayed(_work)(place, task.job, task.content) for place, task in enumerate(due))
    try:
        # The files fill the cores already, so BLAS and numba get one thread each.
        with joblib.parallel_config("loky", inner_max_num_threads=1):
            count = min(workers or joblib.cpu_count(), len(due))
            yield from joblib.Parallel(count, return_as="generator_unordered", batch_size=1)(calls)
    except BrokenExecutor as error:
        raise SknaError("A worker died, probably for lack of memory. Run again with --jobs 1 to resume.") from error


def _on_cluster(due: Sequence[Task], scheduler: str) -> Iterator[tuple[int, Outcome]]:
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
