"""What a program can rely on beyond names: defaults, the columns and row names of tables, and the keys of JSON."""

import inspect
from pathlib import Path

import pandas as pd
import typer

import skna
from skna_tools.cli import app

ROW_NAMES = ("envelope", "index", "arm")


def commands():
    return typer.main.get_command(app).commands


def defaults():
    found = {}
    for name, command in commands().items():
        found |= {f"skna {name} {option.opts[0]}": str(option.default) for option in command.params}
    for name in skna.__all__:
        if inspect.isfunction(function := getattr(skna, name)):
            optional = (p for p in inspect.signature(function).parameters.values() if p.default is not p.empty)
            found |= {f"skna.{name}({each.name})": repr(each.default) for each in optional if each.name[0] != "_"}
    return found


def outputs(run, shared, release):
    """`run` takes a command's words, and gives its JSON. Each result is a list of names."""
    ptb, recording = shared / "data/ptb/s0010_re", release / "recording_1000.xdf"
    calls = {
        "analyze": ["analyze", ptb, "--channel", "vx", "--out", "analyze"],
        "analyze board": ["analyze", recording, "--out", "board"],
        "study": ["study", release / "manifest.csv", "--control", "sitting", "--jobs", 1, "--out", "study"],
        "run": ["run", ptb, "--channel", "vx", "--out", "run/rows.csv"],
        "validate": ["validate", ptb, "--channel", "vx", "--rate", 500],
        "export": ["export", recording, "--out", "export/rows.csv"],
        "record": ["record", "--device", "sim", "--seconds", 1, "--out", "record.xdf"],
    }
    found = {name: sorted(set(keys(run(*words, "--json")))) for name, words in calls.items()}
    for path in sorted(Path().glob("*/*.csv")):
        table = pd.read_csv(path, dtype=str)
        found[path.as_posix()] = list(table.columns)
        if path.name == "indices.csv":
            found[f"{path.as_posix()} rows"] = sorted(set(table.filter(ROW_NAMES).agg(" ".join, axis=1)))
    return found


def keys(value, prefix=""):
    if isinstance(value, dict):
        for key, each in value.items():
            yield prefix + key
            yield from keys(each, f"{prefix}{key}.")
    elif isinstance(value, list):
        for each in value:
            yield from keys(each, prefix)
