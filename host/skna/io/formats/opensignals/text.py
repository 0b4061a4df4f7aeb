"""OpenSignals text: a header in JSON, then the columns of each device side by side."""

import json
from pathlib import Path
from typing import Any

from skna.core import SknaError
from skna.io.column import Contents
from skna.io.formats.opensignals import plux
from skna.io.formats.text import rows
from skna.io.formats.text.layout import is_blank

_DIGITAL_INPUTS = ("DI", "I1", "I2", "I3", "I4")


def read(path: Path, fs: float | None) -> Contents:
    headers: list[dict[str, Any]] = []
    table, delimiter = None, ""
    for number, line in rows.lines(path):
        if line[0] in '#"' and is_blank(line.lstrip('"')):
            if "{" in line and table is None:
                headers = _headers(path, number, line)
        elif headers:
            if table is None:
                delimiter = rows.delimiter_of(line)
                _name_columns(headers, sum(bool(cell.strip()) for cell in rows.cells(line, delimiter)))
                table = rows.Table(path, sum(len(header["column"]) for header in headers))
            table.add(number, rows.cells(line, delimiter))
    if not headers:
        raise SknaError(f"{path} lacks the header line that describes its devices. Use the file as it was recorded.")
    if table is None:
        return Contents([])
    remaining = iter(table.columns())
    devices = []
    for header in headers:
        columns = [(name, next(remaining)) for name in header["column"]]
        analog = columns[-len(header["sensor"]) :]
        channels = [
            plux.Channel(label, sensor, values)
            for label, sensor, (_, values) in zip(header["label"], header["sensor"], analog, strict=True)
        ]
        inputs = {name: values for name, values in columns if name in _DIGITAL_INPUTS}
        devices.append(plux.Device(header, dict(columns)["nSeq"], channels, inputs))
    return plux.contents(path, devices)


def _name_columns(headers: list[dict[str, Any]], width: int) -> None:
    """Before 2016 no columns are listed. They are each device's counter, its digital lines if any, and its channels."""
    digital = (width - sum(1 + len(header["sensor"]) for header in headers)) // len(headers)
    lines = ["DI"] if digital == 1 else [f"I{number}" for number in range(1, digital + 1)]
    for header in headers:
        header.setdefault("column", ["nSeq", *lines, *header["label"]])


def _headers(path: Path, number: int, line: str) -> list[dict[str, Any]]:
    text = line[line.index("{") : line.rfind("}") + 1]
    try:
        devices = json.loads(text.replace('""', '"') if line.startswith('"') else text)
    except ValueError as error:
        raise SknaError(f"Line {number} of {path} is not valid JSON ({error}). Use the file as recorded.") from error
    return sorted(devices.values(), key=lambda header: header.get("position", 0))
