"""`skna.run_study`."""

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from skna.analysis import Settings
from skna.core import warn
from skna.io import check_folder, path_of
from skna.results import Result, Table, file_names
from skna.studies import MADE_MANIFEST, STUDY_TABLES, Study, StudyOptions, StudyPlan, manifest_of, read_manifest


class StudyResult(Result):
    """What `skna.run_study` found.

    Attributes
    ----------
    conclusion : str
        The answer in plain sentences, for the primary index.
    verdicts, conditions, indices, findings, effects, agreement, models, left_out, ... : pandas.DataFrame
        Each equals the CSV file of its name. `docs/study.md` lists them all.
    summary : dict
        What ``skna study --json`` prints.
    """

    def __init__(self, study: Study, inputs: Sequence[Path], more: Mapping[str, Table] = {}) -> None:
        tables = {name: functools.partial(study.rows, name) for name in STUDY_TABLES}
        super().__init__({**tables, **more}, study.summary(), inputs)
        self._study = study
        self.conclusion = study.conclusion.text

    def _write_page(self, path: Path) -> None:
        from skna.reports import write_study

        write_study(self._study, path)

    def _brief(self) -> list[str | pd.DataFrame]:
        brief: list[str | pd.DataFrame] = [*self.conclusion.splitlines()]
        if self.summary["synthetic"]:
            brief.append("The cohort is synthetic: it proves the code, not the physiology.")
        rows = self.summary["verdicts"] or self.summary["effects"]
        names = {task.index for task in self._study.conclusion.tasks}
        if primary := [row for row in rows if row["index"] in names]:
            brief.append(pd.DataFrame(primary).drop(columns=["reason", "confounded"], errors="ignore").round(3))
        return [*brief, pd.DataFrame(self.summary["conditions"]).round(2), *self._study.problems]


def run_study(
    manifest: str | os.PathLike[str] | pd.DataFrame,
    *,
    primary: str | None = None,
    control: str | None = None,
    arm: str | Sequence[str] = (),
    margin: float = 0.05,
    normalize: str = "none",
    pain_threshold: float = 4,
    seed: int = 0,
    synthetic: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Callable[[float], None] = lambda share: None,
    cpu_cost: Callable[[int], float | None] = lambda rate_hz: None,
    **method: Any,
) -> StudyResult:
    """Find whether a wearable at 1 kHz or 500 Hz would reach a study's conclusions, as ``skna study`` does.

    Parameters
    ----------
    manifest : path or pandas.DataFrame
        A row for each segment, with the columns subject, file, condition, start_s and end_s. In a DataFrame, a path
        starts from the working folder, and `file` may hold a Recording or an array instead. An array needs the
        columns rate_hz and unit. Rows that hold the same object share one recording.
        Or a folder of recordings, in which each marker names a condition that lasts until the next marker.
        The table that is made of it comes back as ``.manifest_from_markers``.
    primary : str, optional
        The index that the conclusion rests on. Name it before you look at any result. By default
        "tvskna1_heart_free_mean"; or "tvskna1_mean" for a board's features, or "heart_mean_rr_ms" for beats.
    control : str, optional
        The condition that the others are compared with. By default "baseline" or "rest", or else the first.
    arm : str or list of str, optional
        Any of "ideal-1000", "ideal-500", "board-1000" and "board-500". By default all; "reference" for none.
    margin : float
        How much area under the ROC curve an arm may lose, and still hold.
    normalize : {"none", "variance", "baseline"}
        Put amplitudes on each subject's own scale: the SD of the band over the recording, or the first control segment.
    pain_threshold : float
        The score that divides the pain groups.
    seed : int
        Of the converter's noise, and of the bootstrap.
    synthetic : bool
        Have the report say that the data are made up.
    jobs : int, optional
        How many files to work on at once. By default, one for each core.
    scheduler : str, optional
        The address of a Dask cluster to work on.
    out : path, optional
        A folder to save into. Each file's outcome is kept there as it comes, so the same call resumes a study that
        was interrupted.
    force : bool
        Replace the results in `out`.
    progress : callable, optional
        It is called with each share of the files that has just been done.
    cpu_cost : callable, optional
        From a board's rate in Hz, its instructions for each sample, for the report. The command counts them.
    **method
        The method's options, as in `skna.analyze`: `resample`, `iskna_band`, `entropy` and the others.

    Returns
    -------
    StudyResult
        With ``.conclusion``, a DataFrame for each table, such as ``.verdicts`` and ``.indices``, and ``.save(folder)``.

    Warns
    -----
    SknaWarning
        Of each problem with a file. A file that fails is left out, and the others go on.
    """
    options = StudyOptions(control, margin, seed, synthetic, pain_threshold, primary, normalize)
    settings, path = Settings.of(method), path_of(manifest)
    checked = manifest_of(path) if path and path.is_dir() else read_manifest(manifest)
    more = {MADE_MANIFEST: lambda: checked.made} if checked.made else {}
    plan = StudyPlan.of(checked, settings, options, [arm] if isinstance(arm, str) else arm)
    unfinished = None if out is None else _claim(Path(out), [*STUDY_TABLES, *more], checked.inputs, force)
    study = plan.run(unfinished and unfinished.parent, jobs, scheduler, progress, cpu_cost)
    result = StudyResult(study, checked.inputs, more)
    if out is not None and unfinished:
        result.save(out, force=True)
        unfinished.unlink(missing_ok=True)
    for problem in study.problems:
        warn(problem)
    return result


def _claim(folder: Path, tables: Sequence[str], inputs: Sequence[Path], force: bool) -> Path:
    """Returns a mark in the cache which says, until it is removed, that the folder's results may be replaced."""
    unfinished, names = folder / "cache" / "unfinished", file_names(tables)
    check_folder(folder, names, force or os.path.exists(unfinished), inputs)
    unfinished.parent.mkdir(parents=True, exist_ok=True)
    # Left in place, an earlier run's results would pass for those of this one if it were interrupted.
    for name in names:
        (folder / name).unlink(missing_ok=True)
    unfinished.touch()
    return unfinished
