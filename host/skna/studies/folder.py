"""A manifest from a folder of recordings: each marker names a condition, which lasts until the next marker."""

import itertools
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from skna.analysis import Segment, open_sources, users_markers
from skna.core import SknaError, collected_warnings, warn
from skna.io import files_of
from skna.studies.arms import extent
from skna.studies.manifest import SHORTEST_S, Manifest, check_table, folded
from skna.studies.remarks import some_of

MADE_MANIFEST = "manifest_from_markers"  # the name of its table among the results
_COLUMNS = ["subject", "file", "condition", "start_s", "end_s"]
_NO_CONDITION = ("", "pause", "end", "stop")  # these only end one
_DOCUMENTS = (".json", ".md", ".pdf", ".png", ".jpg", ".html", ".docx", ".xlsx", ".py", ".ipynb")
_BIDS_SUBJECT = re.compile(r"(?<![a-z])sub-[^\W_]+")
_UP_TO_A_NUMBER = re.compile(r"\D*\d+")
_FEWEST_TO_OUTVOTE = 3  # subjects, for a marker that only one of them has to count as a remark
_REMEDY = "Mark where each condition starts, or give a manifest: a CSV file with a row for each segment."


@dataclass(frozen=True)
class _Marked:
    file: Path
    segments: list[Segment]


def manifest_of(folder: Path) -> Manifest:
    """Its problems name each file and marker that it leaves out."""
    folder = folder.resolve()
    with collected_warnings():  # a file's own come again when it is analysed
        found, unusable = _read_all(folder)
    if not found:
        hint = f"Name {folder / 'manifest.csv'} itself." if (folder / "manifest.csv").is_file() else _REMEDY
        raise SknaError("\n  ".join([f"{folder} has no recording with markers. {hint}", *unusable[:3]]))
    with collected_warnings() as doubts:
        table = _without_remarks(_tabulate(found))
    made = [tuple(_COLUMNS), *table.itertuples(index=False, name=None)]
    return replace(check_table(table, folder), made=made, problems=[*unusable, *doubts])


def _tabulate(found: list[_Marked]) -> pd.DataFrame:
    subjects = _subjects([each.file for each in found])
    spellings: dict[str, str] = {}
    rows = []
    for each in found:
        for part in each.segments:
            condition = spellings.setdefault(folded(part.label), " ".join(part.label.split()))
            rows.append((subjects[each.file], str(each.file), condition, part.start_s, part.end_s))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _marked_segments(file: Path) -> list[Segment]:
    """The last one lasts until the recording ends."""
    sources = open_sources(file)
    first_s, last_s, _ = extent(sources)
    markers = users_markers(sources.recording.events)
    edges_s = [round(min(max(each.time_s, first_s), last_s), 4) for each in markers] + [round(last_s, 4)]
    return [
        Segment(marker.label, start_s, end_s)
        for marker, (start_s, end_s) in zip(markers, itertools.pairwise(edges_s), strict=True)
        if end_s >= start_s + SHORTEST_S and folded(marker.label) not in _NO_CONDITION
    ]


def _read_all(folder: Path) -> tuple[list[_Marked], list[str]]:
    """The recordings that have markers, and a sentence on each other file."""
    found: dict[Path, _Marked] = {}
    unusable: dict[Path, str] = {}
    parts: set[Path] = set()
    for file in _files(folder):
        if file in parts:
            continue
        name, bare = file.relative_to(folder), file.with_suffix("")
        if bare in found:
            unusable[file] = f"{name} is left out, as a copy of {found[bare].file.name}. If it is none, rename it."
            continue
        try:
            segments = _marked_segments(file)
        except (SknaError, OSError) as error:
            unusable[file] = f"{name} is left out. {error}"
            continue
        parts |= files_of(file)
        if segments:
            found[bare] = _Marked(file, segments)
        else:
            unusable[file] = f"{name} is left out: it has no marker that starts a condition."
    used = {part for each in found.values() for part in files_of(each.file)}
    return list(found.values()), [reason for file, reason in unusable.items() if file not in used]


def _files(folder: Path) -> Iterator[Path]:
    """But for hidden ones, documents and the results of skna. An XDF comes before its exports."""
    for root, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith(".") and not _has_results(Path(root, name)))
        for name in sorted(names, key=lambda name: (Path(name).stem, not name.endswith(".xdf"), name)):
            if not name.startswith(".") and not name.lower().endswith(_DOCUMENTS) and Path(root, name).is_file():
                yield Path(root, name)


def _has_results(folder: Path) -> bool:
    return (folder / "report.html").exists() or (folder / "cache" / "unfinished").exists()


def _subjects(files: list[Path]) -> dict[Path, str]:
    """By a BIDS name, or else by its folder where the files lie in several, or else by its own name."""
    top = os.path.commonpath([file.parent for file in files])
    subjects = {}
    for file in files:
        path = file.relative_to(top)
        named = _BIDS_SUBJECT.search(path.as_posix())
        subjects[file] = named[0] if named else path.parts[0] if len(path.parts) > 1 else path.stem
    _doubt_namesakes(list(dict.fromkeys(subjects.values())))
    return subjects


def _doubt_namesakes(subjects: list[str]) -> None:
    """One person who counts as two makes every interval too narrow."""
    alike = defaultdict(list)
    for subject in subjects:
        alike[start[0] if (start := _UP_TO_A_NUMBER.match(subject)) else subject].append(subject)
    if len(alike) > 1 and (names := max(alike.values(), key=len))[1:]:
        warn(f"{some_of(names)} count as different subjects. If they are one, give each person's files a folder.")


def _without_remarks(table: pd.DataFrame) -> pd.DataFrame:
    lone = table.groupby("condition")["subject"].transform("nunique") == 1
    if table["subject"].nunique() < _FEWEST_TO_OUTVOTE or lone.all() or not lone.any():
        return table
    names = [f"'{row.condition}' of {row.subject}" for row in table[lone].itertuples()]
    warn(f"A marker that only one subject has ends a segment, and starts none: {some_of(names)}.")
    return table[~lone].reset_index(drop=True)
