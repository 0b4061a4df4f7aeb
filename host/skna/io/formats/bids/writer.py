"""A recording of ours as BIDS: a table and a sidecar for each stream, and the markers as the task's events."""

import contextlib
import csv
import functools
import gzip
import json
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

from skna.core import Event, SknaError, warn
from skna.io.column import OUR_MAKE, Column
from skna.io.faults import explained
from skna.io.formats.bids.sidecars import OUR_FORMAT, OUR_KEY
from skna.io.formats.xdf.placing import Placed, place
from skna.io.units import microvolts_per

Writers = dict[Path, Callable[[Path], None]]
_BIDS_VERSION = "1.10.0"
_LABEL = "[A-Za-z0-9]+"
_NAME = re.compile(
    rf"((sub-{_LABEL})(?:_(ses-{_LABEL}))?_task-({_LABEL})(?:_acq-{_LABEL})?(?:_run-\d+)?)_physio\.tsv\.gz"
)
_EXAMPLE = "study/sub-01/beh/sub-01_task-rest_physio.tsv.gz"
_DESCRIPTIONS = {
    "": "Raw samples",
    "iskna": "Integrated skin sympathetic nerve activity, as the board's chain computed it",
    "tvskna": "Time-varying skin sympathetic nerve activity, as the board's chain computed it",
    "flags": "The board's flags of quality, as a sum of bits",
    "summary": "From the board's summary of each second",
    "motion": "Acceleration along one axis of the board's accelerometer, with gravity",
    "breathing": "The breathing belt",
}
_EVENTS_SIDECAR = {"trial_type": {"Description": "A marker, or the recorder's note. A leading ' only marks it as text"}}


@contextlib.contextmanager
def bids_writers(xdf: Path, out: Path) -> Iterator[Writers]:
    """What writes each file, by its name. The samples stay in `xdf` until then."""
    if not (name := _NAME.fullmatch(out.name)):
        raise SknaError(f"{out.name} is no BIDS name for a recording. Give --out as in {_EXAMPLE}.")
    stem, subject, session, task = name.groups()
    with xdf.open("rb") as file:
        with explained(xdf):
            found = place(xdf, file, math.inf)
        writers: Writers = {}
        # BIDS wants a file for each rate.
        for placed in found.signals:
            own = f"{stem}_recording-{placed.stream.text('name').lower().replace('@', '')}_physio"
            writers[out.with_name(f"{own}.tsv.gz")] = functools.partial(_write_table, placed)
            writers[out.with_name(f"{own}.json")] = functools.partial(_write_json, _sidecar(placed, task))
        writers[out.with_name(f"{stem}_events.tsv")] = functools.partial(_write_events, found.events)
        writers[out.with_name(f"{stem}_events.json")] = functools.partial(_write_json, _EVENTS_SIDECAR)
        yield writers | _data_set(out, [subject, *([session] if session else [])])


def _data_set(out: Path, folders: list[str]) -> Writers:
    """Its description, unless it has one."""
    parents = out.absolute().parents
    if [parent.name for parent in parents[1 : 1 + len(folders)]] != folders[::-1]:
        inner = "/".join([*folders, "beh"])
        warn(f"The files are no BIDS data set by themselves. For one, give --out as study/{inner}/{out.name}.")
        return {}
    root = parents[1 + len(folders)]
    if (path := root / "dataset_description.json").exists():
        return {}
    description = {"Name": root.name or "SKNA", "BIDSVersion": _BIDS_VERSION, "DatasetType": "raw"}
    return {path: functools.partial(_write_json, description)}


def _sidecar(placed: Placed, task: str) -> dict[str, Any]:
    ours = {
        column.name: {
            "unit": column.unit,
            "kind": column.kind,
            "converter": column.converter,
            "acquisition": asdict(column.acquisition),
        }
        for column in placed.columns
    }
    return {
        "SamplingFrequency": placed.grid.fs,
        "StartTime": placed.grid.start_s,
        "Columns": [column.name for column in placed.columns],
        "PhysioType": "generic",
        "TaskName": task,
        "Manufacturer": OUR_MAKE,
        "SoftwareVersions": metadata.version(OUR_MAKE),
        **{column.name: _about(column) for column in placed.columns},
        OUR_KEY: {"Format": OUR_FORMAT, "Channels": ours},
    }


def _about(column: Column) -> dict[str, str]:
    what = _DESCRIPTIONS[column.kind] + (", with the droop of the ADS1299's sinc3 filter" if column.converter else "")
    about = {"Description": " ".join([*column.acquisition.notices().values(), what])}
    if column.unit == "flags":
        return about
    return about | {"Units": "uV" if microvolts_per(column.unit) == 1 else column.unit}


def _write_json(content: dict[str, Any], path: Path) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", "utf-8", newline="")


def _write_table(placed: Placed, path: Path) -> None:
    """Each value with the digits that give it back exactly. BIDS asks for no name or time in gzip's header."""
    with path.open("wb") as file, gzip.GzipFile("", "wb", 4, file, mtime=0) as packed:
        for block in placed.blocks():
            row = "\t".join(["%r"] * block.shape[1]) + "\n"
            text = row * len(block) % tuple(block.ravel().tolist())
            packed.write(text.replace("nan", "n/a").encode())


def _write_events(events: Sequence[Event], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file, delimiter="\t", lineterminator="\n")
        rows.writerow(["onset", "duration", "trial_type"])
        rows.writerows([event.time_s, 0, _as_text(event.label)] for event in sorted(events, key=lambda e: e.time_s))


def _as_text(label: str) -> str:
    """On one line, and neither a formula to a spreadsheet nor a missing value to BIDS."""
    label = re.sub(r"[\x00-\x1f]", " ", label)
    return (
        "'" + label if label.lstrip().startswith(("=", "+", "-", "@", "'")) or label.strip() in ("", "n/a") else label
    )
