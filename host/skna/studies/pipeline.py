"""A whole study: from a checked manifest to its table and its report."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from skna.analysis import Settings
from skna.core import SknaError
from skna.io import check_writable
from skna.reports import STUDY_FILES, Options, write_study
from skna.studies import cache, costs, runner, tidy_table
from skna.studies.manifest import Manifest


@dataclass(frozen=True)
class Summary:
    tasks: list[runner.Task]
    control: str
    arms: list[str]
    problems: list[str]
    answer: dict[str, Any]  # the report's verdicts and effects


def run_study(
    manifest: Manifest,
    folder: Path,
    settings: Settings,
    options: Options,
    arms: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Callable[[float], None] = lambda share: None,
    cpu_cost: costs.CpuCost = lambda rate_hz: None,
) -> Summary:
    control = manifest.control(options.control)
    options = replace(options, control=control, synthetic=options.synthetic or manifest.synthetic)
    tasks = runner.plan(manifest, control, settings, arms, options.seed)
    unfinished = _claim(folder, manifest, force)
    runner.run(tasks, unfinished.parent, workers, scheduler, lambda count: progress(count / len(tasks)))
    table, problems = tidy_table.tabulate(manifest, tasks)
    tidy_table.write(table, folder)
    facts = costs.facts(set(table["arm"]), tidy_table.reference_rate_hz(tasks), cpu_cost)
    provenance = _provenance(manifest, settings, tasks)
    table = table.drop(columns=tidy_table.REMARKS)
    answer = write_study(table, folder, manifest.path.name, facts, options, provenance, problems)
    unfinished.unlink(missing_ok=True)
    return Summary(tasks, control, [each.name for each in facts], problems, answer)


def _claim(folder: Path, manifest: Manifest, force: bool) -> Path:
    """Returns a mark which says, until it is removed, that the folder's results may be replaced."""
    if folder.is_file():
        raise SknaError(f"{folder} is a file. Give --out the name of a folder.")
    unfinished = folder / "cache" / "unfinished"
    inputs = {manifest.path.resolve(), *(row.file.resolve() for row in manifest.rows)}
    for target in (folder / name for name in (*STUDY_FILES, tidy_table.FILE)):
        if target.resolve() in inputs:
            raise SknaError(f"{target} is an input. Give --out another folder.")
        check_writable(target, force or unfinished.exists())
    unfinished.parent.mkdir(parents=True, exist_ok=True)
    # Left in place, an earlier run's results would pass for those of this one if it were interrupted.
    for name in (*STUDY_FILES, tidy_table.FILE):
        (folder / name).unlink(missing_ok=True)
    unfinished.touch()
    return unfinished


def _provenance(manifest: Manifest, settings: Settings, tasks: Sequence[runner.Task]) -> dict[str, str]:
    contents = " ".join(task.content for task in tasks).encode()
    return {
        "manifest": manifest.path.name,
        "manifest sha256": hashlib.sha256(manifest.path.read_bytes()).hexdigest(),
        "recordings digest": hashlib.sha256(contents).hexdigest(),
        "skna": metadata.version("skna-wearable"),
        "code digest": cache.code_digest(),
    } | {name: "default" if value is None else str(value) for name, value in vars(settings).items()}
