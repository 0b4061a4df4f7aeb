"""`skna.analyze`."""

import functools
import hashlib
import math
import numbers
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from skna.analysis import (
    TABLES,
    Analysis,
    Asked,
    Questions,
    Settings,
    Sources,
    analyse,
    from_rows,
    open_sources,
    summarise,
)
from skna.core import Channels, SknaError, channel_list, collected_warnings, warn
from skna.io import Source, check_folder, path_of
from skna.results import Result, file_names

if TYPE_CHECKING:
    import pandas as pd


class AnalysisResult(Result):
    """What `skna.analyze` found.

    Attributes
    ----------
    changes, responses, indices, band_power, bursts, lines, beats, pdm, motion, warnings : pandas.DataFrame
        Each equals the CSV file of its name. `docs/analysis.md` describes their columns.
    summary : dict
        What ``skna analyze --json`` prints.
    """

    def __init__(self, analysis: Analysis, provenance: dict[str, str], cautions: list[str], inputs: list[Path]) -> None:
        tables = {name: functools.partial(rows, analysis) for name, rows in TABLES.items()}
        super().__init__(tables, summarise(analysis), inputs)
        self._analysis, self._provenance, self._cautions = analysis, provenance, cautions

    def _write_page(self, path: Path) -> None:
        from skna.reports import write_analysis  # only now, when the samples have made room for matplotlib

        write_analysis(self._analysis, path, self._provenance, self._cautions)

    def _brief(self) -> "list[str | pd.DataFrame]":
        import pandas as pd

        channels = pd.DataFrame(self.summary["channels"]).drop(columns=["lines_hz", "findings"], errors="ignore")
        tables = [table.round(3) for table in (channels, pd.DataFrame(self.summary["hearts"])) if len(table)]
        left_out = [f"Left out. {text}" for text in self._analysis.left_out]
        title = f"Analysis of {self._provenance['file']}"
        answer = self.summary["answer"]
        changes = [pd.DataFrame(answer["changes"]).round(3)] if answer["changes"] else []
        answered = [*answer["conclusions"], *changes, *filter(None, [answer["about_baseline"]]), *answer["cautions"]]
        return [
            *self._analysis.notices,
            title,
            *answered,
            *self._cautions,
            *tables,
            *_findings(self._analysis),
            *left_out,
        ]


def analyze(
    source: Source,
    fs: float | None = None,
    unit: str | None = None,
    *,
    channel: Channels = None,
    segments: "str | os.PathLike[str] | Sequence[tuple[str, float, float]] | pd.DataFrame | None" = None,
    window: float | None = None,
    baseline: str | tuple[float, float] | None = None,
    normalize: str = "none",
    response_window: float = 5,
    vcg: Channels = None,
    breathing: str | int | None = None,
    eeg: Channels = None,
    motion: "Channels | os.PathLike[str]" = None,
    beats: str | os.PathLike[str] | None = None,
    noise_floor: "float | Source | None" = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Callable[[float], None] = lambda share: None,
    **method: Any,
) -> AnalysisResult:
    """Judge a recording and compute the papers' indices, as ``skna analyze`` does. Options are named as its flags.

    Parameters
    ----------
    source : path, Recording, Signal, array, DataFrame or dict of arrays
        A file that `skna.read` opens, a file of beats, or samples in memory. In an array, time runs along the
        longer side, and NaN is a gap.
    fs : float, optional
        The sample rate in Hz. Needed for arrays, and for files that state none.
    unit : {"V", "mV", "uV"}, optional
        Likewise. For a file of intervals, "ms" or "s".
    channel, vcg, breathing, eeg : str, int or list of them, optional
        The channels that serve as ECG, as vector leads, for breathing and as EEG: by name, or by index from 0.
        By default their names decide.
    motion : list of str or int, or path, optional
        The three axes of an accelerometer; or a file that has them, on the recording's clock. By default names decide.
    segments : {"markers", "windows"}, path, DataFrame or list of (label, start_s, end_s), optional
        What gets indices, beside the whole. By default the markers, if there are any, and else windows.
    window : float, optional
        The length of each segment, in s. By default 20.
    baseline : str or (start_s, end_s), optional
        The label or the time of rest. By default, the segments labelled "baseline" or "rest".
    normalize : {"none", "variance", "baseline"}
        Also give each amplitude over the SD of its band in the whole recording, or over its mean in the baseline, in
        the column ``normalized`` of ``.indices``.
    response_window : float
        How long after an event a response may begin, in s.
    beats : path, optional
        A corrected copy of the beats.csv of this recording, to use in place of the beats that would be detected.
    noise_floor : float, path, Recording or array, optional
        The amplifier's own noise: its aSKNA, or a recording of shorted inputs or a dummy load. By default the data
        sheet's for our own boards, and none for others.
    out : path, optional
        A folder to save into. It is checked before the work starts.
    force : bool
        Replace files in `out`.
    progress : callable, optional
        It is called with each share of the work that has just been done.

    Other Parameters
    ----------------
    resample : float
        The rate of the analysis, in Hz. By default 4000, for a faster recording.
    iskna_band, tvskna_band : (low, high)
        In Hz. By default, those of the rate.
    method : {"analytic", "vfcdm"}
        Of TVSKNA.
    smoothing : {"mean", "leaky"}
        Of iSKNA.
    notch : bool
        Remove narrow lines. True by default.
    notch_q : float
        The papers use 30. By default a notch is 1 Hz wide.
    entropy : {"basic", "sweep", "none"}
        The sweep tries each m and r.
    pdm_window : int
        Of the principal dynamic modes, in s. By default 300.
    ectopic : {"adaptive", "paper", "none"}
        Which intervals between beats are removed, as in `skna.hrv`.

    Returns
    -------
    AnalysisResult
        With a DataFrame for each table, such as ``.changes``, ``.responses`` and ``.indices``, and ``.save(folder)``.

    Warns
    -----
    SknaWarning
        Of each finding that bears on the numbers, such as a channel that is unfit.
    """
    settings, questions = Settings.of(method), Questions(normalize, float(response_window))
    breathing = None if breathing is None else str(breathing)
    if beats is not None and not path_of(beats):
        raise SknaError("beats must be the path of a corrected beats.csv. Save a table first, with its .to_csv(path).")
    ecg_names, eeg_names, vcg_names = (tuple(channel_list(each)) for each in (channel, eeg, vcg))
    axes = channel_list(os.fspath(motion) if isinstance(motion, os.PathLike) else motion)
    asked = Asked(ecg_names, eeg_names, vcg_names, breathing, path_of(beats), tuple(axes))
    file, named = path_of(source), path_of(segments)
    floor = _as_number(noise_floor)
    floor_file = path_of(noise_floor) if floor is None else None
    inputs = [path for path in (file, named, floor_file, asked.beats, asked.motion_file) if path]
    if out is not None:
        check_folder(Path(out), file_names(TABLES), force, inputs)
    rows = None if named or segments is None else from_rows(segments)
    rest = baseline if baseline is None or isinstance(baseline, str) else "{:f}:{:f}".format(*baseline)

    # Its matrices are small, so threads for them would only wait for each other, and take the entropies' core.
    with collected_warnings() as cautions, threadpool_limits(1):
        chosen = str(named) if named else rows
        noise = _open_noise(noise_floor, fs, unit) if floor is None and noise_floor is not None else floor
        sources = open_sources(source, fs, unit, asked)
        analysis = analyse(sources, settings, chosen, window, rest, progress, noise, questions)
        del sources  # the samples make room for the report
    given = {"fs": fs, "unit": unit, **vars(asked), "segments": "as rows" if rows else named, "window": window}
    given["noise_floor"] = "samples in memory" if isinstance(noise, Sources) and not floor_file else floor_file or floor
    provenance = _origin(file) | {name: str(value or "default") for name, value in given.items()}
    result = AnalysisResult(analysis, provenance, cautions, inputs)
    if out is not None:
        result.save(out, force)
    for text in [*analysis.notices, *cautions, *_findings(analysis)]:
        warn(text)
    return result


def _findings(analysis: Analysis) -> list[str]:
    return [f"{name}: {finding.text}" for name, finding in analysis.findings if finding.text not in analysis.notices]


def _as_number(noise_floor: object) -> float | None:
    """The command gives it as text."""
    if not isinstance(noise_floor, str | numbers.Real):
        return None
    try:
        askna = float(noise_floor)
    except ValueError:
        return None
    if isinstance(noise_floor, bool) or not 0 < askna < math.inf:
        raise SknaError(f"A noise floor of {noise_floor} is impossible. Give its aSKNA in µV, or a recording of it.")
    return askna


def _open_noise(source: Any, fs: float | None, unit: str | None) -> Sources:
    """It takes the recording's `fs` and `unit` only if it states none."""
    try:
        return open_sources(source, None, None, Asked())
    except SknaError:
        try:
            return open_sources(source, fs, unit, Asked())
        except SknaError as error:
            raise SknaError(f"The noise floor is neither a number nor a recording that opens. {error}") from error


def _origin(file: Path | None) -> dict[str, str]:
    if not file:
        return {"file": "samples in memory"}
    if not file.is_file():
        return {"file": file.name, "sha256": "none, for a record of several files"}
    with file.open("rb") as opened:
        return {"file": file.name, "sha256": hashlib.file_digest(opened, "sha256").hexdigest()}
