"""What the JSON beside a BIDS table, or above it, says."""

import json
from pathlib import Path
from typing import Any

from skna.core import SknaError
from skna.io.formats.bids import names
from skna.io.formats.text.source import open_text

Sidecar = dict[str, Any]
OUR_KEY = "SknaWearable"  # under which `skna export` keeps what BIDS has no field for
OUR_FORMAT = 1


def sidecar_of(path: Path) -> Sidecar:
    merged: Sidecar = {}
    for each in names.applying_to(path, f"{names.suffix_of(path)}.json"):
        with open_text(each) as file:
            try:
                merged |= dict(json.load(file))
            except (ValueError, TypeError) as error:
                raise SknaError(f"{each} is no valid JSON object ({error}). Correct it.") from error
    return merged


def columns_of(path: Path, sidecar: Sidecar) -> list[str]:
    listed = sidecar.get("Columns")
    if not isinstance(listed, list) or not listed:
        raise SknaError(f'The sidecar of {path} does not name its columns. Add "Columns": ["cardiac", ...] to it.')
    return list(map(str, listed))


def number_in(path: Path, sidecar: Sidecar, key: str) -> float | None:
    try:
        return None if sidecar.get(key, "n/a") == "n/a" else float(sidecar[key])
    except (ValueError, TypeError):
        raise SknaError(f"The sidecar of {path} has {sidecar[key]!r} for {key}. Write one number there.") from None


def about(sidecar: Sidecar, column: str) -> Sidecar:
    described = sidecar.get(column)
    return described if isinstance(described, dict) else {}
