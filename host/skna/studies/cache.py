"""Each file's outcome, kept as JSON under a key of everything that decides it."""

import contextlib
import dataclasses
import functools
import hashlib
import json
from importlib import metadata
from pathlib import Path

import joblib

import skna_coeffs
import skna_device
from skna.io import files_of, replacing
from skna.studies.jobs import Job, Outcome, Value

_LIBRARIES = ("numpy", "scipy", "numba", "cmsisdsp", "wfdb", "edfio", "bioread", "h5py", "pyxdf", "mne", "pandas")
_NO_BEARING = ("live", "reports", "stats")  # rooms that a file's outcome does not depend on


@functools.cache
def code_digest() -> str:
    """Of the source itself: a version number stays the same while the code is edited."""
    folders = [Path(__file__).parents[1], *(Path(str(each.__file__)).parent for each in (skna_coeffs, skna_device))]
    files = [
        file
        for folder in folders
        for file in sorted(folder.rglob("*"), key=Path.as_posix)
        if file.suffix in (".py", ".json") and file.relative_to(folder).parts[0] not in _NO_BEARING
    ]
    return _digest(json.dumps([[file.read_text("utf-8") for file in files], list(map(metadata.version, _LIBRARIES))]))


def job_digest(job: Job) -> str:
    """Of its recording."""
    return content_digest(job.file) if job.samples is None else str(joblib.hash(job.samples, "sha1"))


def content_digest(path: Path) -> str:
    digests = []
    for file in sorted(files_of(path)):
        with file.open("rb") as opened:
            digests.append(hashlib.file_digest(opened, "sha256").hexdigest())
    return digests[0] if len(digests) == 1 else _digest(" ".join(digests))


def key(job: Job, content: str) -> str:
    """The folder is left out, so a study can move."""
    asked = dataclasses.asdict(dataclasses.replace(job, samples=None)) | {"file": job.file.name}
    return _digest(json.dumps([asked, content, code_digest()]))


def load(folder: Path, name: str) -> Outcome | None:
    """None if the entry is missing or damaged."""
    with contextlib.suppress(OSError, ValueError):
        check, _, text = (folder / f"{name}.json").read_text("ascii").partition("\n")
        if check == json.dumps(_digest(name + text)):
            fields = json.loads(text)
            return Outcome(**fields | {"values": [Value(**each) for each in fields["values"]]})
    return None


def save(folder: Path, name: str, outcome: Outcome) -> None:
    """Two lines: a checksum, and the outcome."""
    text = json.dumps(vars(outcome) | {"values": list(map(vars, outcome.values))})
    with replacing(folder / f"{name}.json") as scratch:
        scratch.write_text(f"{json.dumps(_digest(name + text))}\n{text}", "ascii")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
