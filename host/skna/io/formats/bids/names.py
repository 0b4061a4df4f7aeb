"""BIDS file names, and the inheritance principle by which one sidecar serves many files."""

import re
from pathlib import Path

_NAME = re.compile(r"((?:.*_)?)(physio|stim)\.(tsv\.gz|tsv|json)")
_MOST_LEVELS = 4  # the kind of data, the session, the subject, and the data set


def entities(path: Path) -> set[str]:
    """Such as {"sub-01", "task-rest"}."""
    return set(path.name.split("_")[:-1])


def suffix_of(path: Path) -> str:
    """Such as "physio"."""
    return path.name.rpartition("_")[2].partition(".")[0]


def tables_of(path: Path) -> list[Path]:
    """The table that `path` is or describes. A name with no recording- stands for all that have one."""
    if not (match := _NAME.fullmatch(path.name)):
        return []
    if match[3] != "json" and path.is_file():
        return [path]
    start, end = match[1], f"{match[2]}.tsv.gz"
    if path.with_name(start + end).is_file():
        return [path.with_name(start + end)]
    labelled = re.compile(re.escape(start) + r"recording-[^_]+_" + re.escape(end))
    return sorted(each for each in path.parent.glob(f"*{end}") if labelled.fullmatch(each.name))


def device_events_of(table: Path) -> Path:
    return table.with_name(table.name.replace(f"{suffix_of(table)}.tsv", f"{suffix_of(table)}events.tsv"))


def applying_to(path: Path, ending: str) -> list[Path]:
    """The files that end so, as in "physio.json", and that apply to `path`. Each overrides those before it."""
    found: list[Path] = []
    for folder in path.absolute().parents[:_MOST_LEVELS]:
        named = [each for each in folder.glob(f"*{ending}") if each.name.rpartition("_")[2] == ending]
        fitting = [each for each in named if entities(each) <= entities(path)]
        found = sorted(fitting, key=lambda each: len(entities(each))) + found
        is_inside = any(name.startswith(("sub-", "ses-")) for name in (folder.name, folder.parent.name))
        if not is_inside or (folder / "dataset_description.json").is_file():
            break
    return found
