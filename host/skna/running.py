"""`skna.run` and `skna.validate`: a whole recording through the board's chain."""

import html
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from skna.board import (
    BackEnd,
    ProfileSource,
    Validation,
    choose_profile,
    on_cmsis,
    run_table,
    validate_signals,
    write_rows,
)
from skna.core import Channels, Signal, SknaError, pick_voltages
from skna.io import Source, as_recording, check_writable, path_of


def run(
    source: Source,
    rate: int | None = None,
    *,
    fs: float | None = None,
    unit: str | None = None,
    channel: Channels = None,
    profile: ProfileSource = None,
    noise: bool = False,
    kernels: str | BackEnd = "cmsis",
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Callable[[float], None] = lambda share: None,
) -> pd.DataFrame:
    """Compute what the board would from a recording, as ``skna run`` does.

    Parameters
    ----------
    source, fs, unit
        The recording, as in `skna.analyze`. It may have any rate that holds the bands, but no gap.
    rate : int, optional
        The board's rate in Hz. By default 1000, or 500 for a slower recording.
    channel : str, int or list of them, optional
        By name, or by index from 0. By default, every voltage.
    profile : str, path or skna_coeffs.Profile, optional
        Other bands or notches, from ``skna coeffs``.
    noise : bool
        Add the converter's own noise.
    kernels : "cmsis" or callable
        The back end. All give the same integers, and the command passes in those that need a compiler.
    out : path, optional
        A CSV file to write. It is checked before the work starts.
    force : bool
        Replace `out`.
    progress : callable, optional
        It is called with each share of the work that has just been done.

    Returns
    -------
    pandas.DataFrame
        A row for each 20 ms and channel: time_s, channel, iskna_uv, tvskna_uv, iskna_mobility_per_s,
        tvskna_mobility_per_s and flags. Use the rows whose flags are 0; 1 is settling, and 2 is clipped.
        Its ``attrs`` name the profile, and give each channel's means.
    """
    back_end, file = _back_end(kernels), path_of(source)
    if out is not None:
        check_writable(Path(out), force, [file] if file else [])
    recording = as_recording(source, fs, unit)
    signals = pick_voltages(recording, channel)
    chosen = choose_profile(rate, profile, signals)
    table = run_table(signals, chosen, back_end, noise, _by_share(progress, signals))
    table.attrs["notices"] = recording.notices
    if out is not None:
        write_rows(table, Path(out))
    return table


class ValidationResult:
    """What `skna.validate` found.

    Attributes
    ----------
    passed : bool
        Whether the profile is sound, and fixed point is within the limits against float64 on every channel.
    table : pandas.DataFrame
        A row for each channel and feature. `docs/accuracy.md` describes its measures.
    summary : dict
        What ``skna validate --json`` prints.
    """

    def __init__(self, validation: Validation, notices: list[str]) -> None:
        self._validation = validation
        self.passed = validation.passed
        self.summary = {"notices": notices, **validation.summary()}
        self.table = pd.DataFrame(map(_flat, self.summary["comparisons"]))

    def save(self, path: str | os.PathLike[str], force: bool = False) -> None:
        """Draw the channel with the largest error.

        Parameters
        ----------
        path : path
            Of a .png, .svg or .pdf file.
        force : bool
            Replace it if it exists.
        """
        from skna.reports import check_figure, draw_comparison

        check_figure(Path(path), force)
        draw_comparison(Path(path), self._validation)

    def __bool__(self) -> bool:
        """So that `assert skna.validate(...)` can fail."""
        return self.passed

    def __repr__(self) -> str:
        table = self.table.round(4).to_string(index=False)
        return "\n".join([*self.summary["notices"], table, *self.summary["remarks"]])

    def _repr_html_(self) -> str:
        notices, remarks = (
            "".join(f"<p>{html.escape(text)}</p>" for text in self.summary[key]) for key in ("notices", "remarks")
        )
        return notices + self.table.round(4).to_html(index=False) + remarks


def validate(
    source: Source,
    rate: int | None = None,
    *,
    fs: float | None = None,
    unit: str | None = None,
    channel: Channels = None,
    profile: ProfileSource = None,
    kernels: str | BackEnd = "cmsis",
    plot: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Callable[[float], None] = lambda share: None,
) -> ValidationResult:
    """Check the board's fixed-point chain against floating point on a recording, as ``skna validate`` does.

    Parameters
    ----------
    source, rate, fs, unit, channel, profile, kernels, progress
        As in `skna.run`.
    plot : path, optional
        A figure to write. It is checked before the work starts.
    force : bool
        Replace `plot`.

    Returns
    -------
    ValidationResult
        With ``.passed`` and ``.table``.
    """
    back_end = _back_end(kernels)
    if plot is not None:
        from skna.reports import check_figure

        check_figure(Path(plot), force)
    recording = as_recording(source, fs, unit)
    signals = pick_voltages(recording, channel)
    chosen = choose_profile(rate, profile, signals, check=False)  # a damaged one fails a check
    result = ValidationResult(
        validate_signals(signals, chosen, back_end, _by_share(progress, signals)), recording.notices
    )
    if plot is not None:
        result.save(plot, force)
    return result


def _back_end(kernels: str | BackEnd) -> BackEnd:
    if callable(kernels):
        return kernels
    if kernels != "cmsis":
        raise SknaError(f"The library has no kernels '{kernels}'. Use 'cmsis'; the command also has arm and viper.")
    return on_cmsis


def _by_share(progress: Callable[[float], None], signals: Sequence[Signal]) -> Callable[[float], None]:
    total_s = sum(len(signal.samples) / signal.fs for signal in signals)
    return lambda seconds: progress(seconds / total_s)


def _flat(comparison: dict[str, Any]) -> dict[str, Any]:
    """Each measure of an agreement gets a column, as in `published_r`."""
    row: dict[str, Any] = {}
    for name, value in comparison.items():
        if isinstance(value, dict):
            row |= {f"{name}_{measure}": each for measure, each in value.items()}
        elif value is not None:
            row[name] = value
    return row
