"""From the files' outcomes to the study's tidy table, and to what its reader must be told."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import pandas as pd

from skna.core import MICROVOLTS, SknaError
from skna.studies.arms import NAMES, REFERENCE, SAME_RATE
from skna.studies.manifest import Manifest
from skna.studies.runner import Task

REMARKS = ["usable", "computed_by", "note"]  # in the file, and not for the statistics
_COLUMNS = ["subject", "segment", "condition", "channel", "arm", "index", "m", "r", "value", "unit", "pain"]
_MOST_NAMED = 6


def reference_rate_hz(tasks: Sequence[Task]) -> float:
    """That of most files with SKNA, or 0."""
    rates_hz = Counter(task.outcome.rate_hz for task in tasks if task.outcome.rate_hz)
    return max(rates_hz, key=lambda rate: (sum(n for r, n in rates_hz.items() if _alike(r, rate)), rate), default=0)


def tabulate(manifest: Manifest, tasks: Sequence[Task]) -> tuple[pd.DataFrame, list[str]]:
    """The table, and the problems."""
    problems = [f"{_name(task)} is left out. {task.outcome.failure}" for task in tasks if task.outcome.failure]
    usual_hz, records = reference_rate_hz(tasks), []
    noted: dict[str, list[str]] = defaultdict(list)
    eeg_rows: dict[tuple[object, ...], int] = {}
    for task in tasks:
        outcome, file = task.outcome, task.job.file.resolve()
        problems += [
            f"Row {task.rows[place].number} is left out: it lies outside its file." for place in outcome.outside
        ]
        for note in outcome.notes:
            noted[note.replace(task.job.file.name, "The file")].append(_name(task))
        # Bands, mobility and entropy all follow the rate, so such values must not be pooled.
        odd = bool(outcome.rate_hz) and not _alike(outcome.rate_hz, usual_hz)
        if odd:
            text = f"The reference has {outcome.rate_hz:g} Hz, and most have {usual_hz:g}, so its SKNA is left empty."
            noted[text + " For raw samples, --resample gives all one rate."].append(_name(task))
        for each in outcome.values:
            # As the file has it: otherwise rounding error breaks ties, which beats on a grid of samples often give.
            row, value, note = task.rows[each.span], float(f"{each.value:.10g}"), each.note
            # Rows for several leads of one segment must not count its EEG several times.
            samples = (file, row.subject, row.span_s, each.eeg_channel)
            if each.eeg_channel and eeg_rows.setdefault(samples, row.number) != row.number:
                continue
            if odd and each.arm == REFERENCE and not each.index.startswith(("heart_", "pdm_", "eeg_")):
                value, note = math.nan, "another rate than the study's"
            channel = each.eeg_channel or outcome.channel
            head = (row.subject, row.number, row.condition, channel, each.arm, each.index, each.m, each.r)
            remarks = (each.usable, each.computed_by, note)
            records.append((*head, value, each.unit, row.pain, *row.covariates.values(), *remarks))
    for note, names in noted.items():
        more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        problems.append(
            f"{'Every file' if len(names) == len(tasks) else ', '.join(names[:_MOST_NAMED]) + more}: {note}"
        )
    if not records:
        raise SknaError("No file gave any index." + "".join(f"\n  {problem}" for problem in problems))

    table = pd.DataFrame(records, columns=[*_COLUMNS, *manifest.rows[0].covariates, *REMARKS])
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


def _name(task: Task) -> str:
    return f"{task.job.file.name} (subject {task.rows[0].subject})"
