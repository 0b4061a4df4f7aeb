"""What a study's reader must be told of its files: their findings, and all that went wrong with them."""

from collections import defaultdict
from collections.abc import Sequence

from skna.studies.results import Row
from skna.studies.runner import Task

_MOST_NAMED = 6


def finding_rows(tasks: Sequence[Task]) -> list[Row]:
    """Those that `skna analyze` gives for each file."""
    return [
        {"subject": task.rows[0].subject, "file": task.job.file.name, "channel": task.outcome.channel}
        | dict(zip(("code", "severity", "text"), finding, strict=True))
        for task in tasks
        for finding in task.outcome.findings
    ]


def file_problems(tasks: Sequence[Task]) -> list[str]:
    """One sentence for all the files that share a note, or a kind of finding."""
    problems = [f"{_name(task)} is left out. {task.outcome.failure}" for task in tasks if task.outcome.failure]
    noted: dict[str, list[Task]] = defaultdict(list)
    found: dict[tuple[str, str], list[tuple[Task, str]]] = defaultdict(list)
    for task in tasks:
        outside = (task.rows[place].number for place in task.outcome.outside)
        problems += [f"Row {number} is left out: it lies outside its file." for number in outside]
        for note in task.outcome.notes:
            noted[note.replace(task.job.file.name, "The file")].append(task)
        for code, severity, text in task.outcome.findings:
            found[code, severity].append((task, text))
    for (_, severity), cases in found.items():
        having, texts = zip(*cases, strict=True)
        unfit = "Unfit for SKNA, and still in the tables. " if severity == "unfit" else ""
        others = " That is of the first; findings.csv has each." if len(set(texts)) > 1 else ""
        problems.append(f"{which(having, tasks)}: {unfit}{texts[0]}{others}")
    return problems + [f"{which(having, tasks)}: {note}" for note, having in noted.items()]


def which(some: Sequence[Task], tasks: Sequence[Task]) -> str:
    names = [_name(task) for task in {id(task): task for task in some}.values()]
    if len(names) == len(tasks):
        return "Every file"
    return some_of(names)


def some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _name(task: Task) -> str:
    return f"{task.job.file.name} (subject {task.rows[0].subject})"
