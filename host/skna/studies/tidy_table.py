"""From the files' outcomes to the study's tidy table."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd

from skna.core import MICROVOLTS, Band, SknaError
from skna.studies.arms import NAMES, REFERENCE, SAME_RATE
from skna.studies.manifest import Manifest
from skna.studies.remarks import file_problems, which
from skna.studies.runner import Task

_COLUMNS = ["subject", "segment", "condition", "channel", "arm", "index", "m", "r", "value", "unit", "pain"]
_LAST_COLUMNS = ["usable", "computed_by", "note", "band_sd"]


def reference_rate_hz(tasks: Sequence[Task]) -> float:
    """That of most files with SKNA, or 0."""
    rates_hz = Counter(task.outcome.rate_hz for task in tasks if task.outcome.rate_hz)
    return max(rates_hz, key=lambda rate: (sum(n for r, n in rates_hz.items() if _alike(r, rate)), rate), default=0)


def usual_bands_hz(tasks: Sequence[Task]) -> dict[str, dict[str, Band]]:
    """By arm and envelope. The reference's are those of the files at the usual rate."""
    usual_hz = reference_rate_hz(tasks)
    usual_last = sorted(tasks, key=lambda task: not _is_odd(task, usual_hz))
    return {arm: bands for task in usual_last for arm, bands in task.outcome.bands_hz.items()}


def tabulate(manifest: Manifest, tasks: Sequence[Task]) -> tuple[pd.DataFrame, list[str]]:
    """The table, and the problems."""
    usual_hz = reference_rate_hz(tasks)
    problems, records = file_problems(tasks) + _odd_rates(tasks, usual_hz), list(_records(tasks, usual_hz))
    if not records:
        raise SknaError("No file gave any index." + "".join(f"\n  {problem}" for problem in problems))

    table = pd.DataFrame(records, columns=[*_COLUMNS, *manifest.rows[0].covariates, *_LAST_COLUMNS])
    numeric = [
        column
        for column in manifest.rows[0].covariates
        if not any(isinstance(row.covariates[column], str) for row in manifest.rows)
    ]
    table = table.astype(dict.fromkeys(["m", "r", *numeric], float))
    # All of them, even one whose files all failed: no other may silently become the control.
    table["condition"] = pd.Categorical(table["condition"], manifest.conditions)
    problems += _empty_other_units(table)
    order = table["segment"] * len(NAMES) + table["arm"].map(NAMES.index)
    return table.loc[order.sort_values(kind="stable").index].reset_index(drop=True), problems


def _records(tasks: Sequence[Task], usual_hz: float) -> Iterator[tuple[object, ...]]:
    eeg_rows: dict[tuple[object, ...], int] = {}
    for task in tasks:
        file, odd = task.job.file.resolve(), _is_odd(task, usual_hz)
        for each in task.outcome.values:
            # As the file has it: otherwise rounding error breaks ties, which beats on a grid of samples often give.
            row, value, note = task.rows[each.span], float(f"{each.value:.10g}"), each.note
            # Rows for several leads of one segment must not count its EEG several times.
            samples = (file, row.subject, row.span_s, each.eeg_channel)
            if each.eeg_channel and eeg_rows.setdefault(samples, row.number) != row.number:
                continue
            if odd and each.arm == REFERENCE and not each.index.startswith(("heart_", "pdm_", "eeg_", "motion_")):
                value, note = math.nan, "another rate than the study's"
            channel = each.eeg_channel or task.outcome.channel
            head = (row.subject, row.number, row.condition, channel, each.arm, each.index, each.m, each.r)
            tail = (each.usable, each.computed_by, note, each.band_sd)
            yield (*head, value, each.unit, row.pain, *row.covariates.values(), *tail)


def _is_odd(task: Task, usual_hz: float) -> bool:
    """Bands, mobility and entropy all follow the rate, so values at another must not be pooled."""
    return bool(task.outcome.rate_hz) and not _alike(task.outcome.rate_hz, usual_hz)


def _odd_rates(tasks: Sequence[Task], usual_hz: float) -> list[str]:
    by_rate: dict[str, list[Task]] = defaultdict(list)
    for task in tasks:
        if _is_odd(task, usual_hz):
            by_rate[f"{task.outcome.rate_hz:g}"].append(task)
    return [
        f"{which(some, tasks)}: The reference has {rate_hz} Hz, and most have {usual_hz:g}, so its SKNA is left empty. "
        "For raw samples, --resample gives all one rate."
        for rate_hz, some in by_rate.items()
    ]


def _empty_other_units(table: pd.DataFrame) -> list[str]:
    """Counts of an unknown gain cannot be pooled with microvolts."""
    voltage = table["unit"].str.startswith(MICROVOLTS)
    other = ~voltage & table["index"].isin(table["index"][voltage])
    table.loc[other, ["value", "note"]] = math.nan, "the gain is unknown"
    table.loc[other, "unit"] = table["index"][other].map(table[voltage].groupby("index")["unit"].first())
    rows = ", ".join(map(str, sorted(set(table["segment"][other]))))
    return [f"Rows {rows} are not in volts, as the others are, so their amplitudes are left empty."] * bool(rows)


def _alike(one_hz: float, other_hz: float) -> bool:
    return 1 / SAME_RATE <= one_hz / other_hz <= SAME_RATE
