"""A .mat file that someone saved by hand: arrays are signals, and the variables around each describe it."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from skna.core import SknaError, warn
from skna.io import timing
from skna.io.clocks import is_clock
from skna.io.column import Column, Contents
from skna.io.faults import check_channels
from skna.io.formats.matlab.scopes import Scopes, field_of, is_within, outwards, struct_of
from skna.io.formats.matlab.variables import Variables

_RATE = r"(fs|sr|srate|sfreq|fsample|sampl(e|ing)?(rate|freq(uency)?))(hz)?"
_UNIT = r"units?"
_LABEL = r"labels?|chan(nel)?(name|label)s?"
_TITLE = r"name|title"
_BARE = re.compile(r"(data|signals?|sig|samples|values?|trial|[xy])", re.IGNORECASE)  # names that tell nothing
_MOST_LISTED = 10
Arrays = dict[str, list[Column]]  # by variable


def read_plain(path: Path, variables: Variables, fs: float | None) -> Contents:
    scopes = Scopes(variables)
    if not scopes.tables:
        raise SknaError(f"{path} holds no vector or matrix of real numbers. Save the signal as one.")
    chosen = [name for name in scopes.sizeable if _is_signal(scopes, name)]
    if left_out := [name for name in scopes.tables if name not in chosen]:
        listed = ", ".join(left_out[:_MOST_LISTED]) + (" and more" if len(left_out) > _MOST_LISTED else "")
        warn(f"Only the longest arrays are read, and those with a rate of their own. Left out: {listed}.")
    check_channels(path, sum(len(scopes.tables[name]) for name in chosen))
    clocks = [name for name in chosen if len(chosen) > 1 and _is_clock(scopes, name)]
    arrays = {name: _columns(scopes, name) for name in chosen}
    _describe(scopes, arrays, [name for name in chosen if name not in clocks])
    groups: dict[tuple[str, int, float | None], list[Column]] = {}  # the columns that share a clock
    for name in chosen:
        if name not in clocks:
            key = struct_of(name), scopes.length(name), _rate(path, scopes, name, fs)
            groups.setdefault(key, []).extend(arrays[name])
    columns = []
    for (struct, length, rate), group in groups.items():
        around = [name for name in clocks if scopes.length(name) == length and is_within(struct, struct_of(name))]
        nearest_first = [arrays[name][0] for name in sorted(around, key=lambda name: -len(struct_of(name)))]
        columns += timing.on_clock(path, nearest_first + group, fs, rate)
    return Contents(columns)


def _is_clock(scopes: Scopes, name: str) -> bool:
    return len(scopes.tables[name]) == 1 and is_clock(Column(field_of(name), scopes.tables[name][0]))


def _is_signal(scopes: Scopes, name: str) -> bool:
    """The longest arrays are; so is one with its own rate, and the longest in a struct with its own rate or times."""
    if scopes.length(name) == scopes.longest or scopes.numbers(_RATE, name):
        return True
    struct = struct_of(name)
    beside = [other for other in scopes.sizeable if struct_of(other) == struct]
    is_timed = _own_rates(scopes, struct) or any(_is_clock(scopes, other) for other in beside)
    return bool(struct and is_timed and scopes.length(name) == max(map(scopes.length, beside)))


def _own_rates(scopes: Scopes, scope: str) -> set[float]:
    # Spike2 exports a struct for each channel, with `values` and their `interval` in seconds.
    intervals_s = scopes.numbers("interval", scope) if f"{scope}.values" in scopes.tables else []
    return {*scopes.numbers(_RATE, scope), *(1 / each for each in intervals_s if each)}


def _rate(path: Path, scopes: Scopes, name: str, fs: float | None) -> float | None:
    rates = next(filter(None, (_own_rates(scopes, scope) for scope in outwards(name))), set[float]())
    if len(rates) > 1 and not fs:
        raise SknaError(f"{path} states several sample rates for {name}. Give --fs HZ.")
    return rates.pop() if len(rates) == 1 else None


def _columns(scopes: Scopes, name: str) -> list[Column]:
    table, field = scopes.tables[name], field_of(name)
    names = [f"{field}_{index}" for index in range(len(table))] if len(table) > 1 else [field]
    return [Column(own, row.astype(float, copy=False)) for own, row in zip(names, table, strict=True)]


def _describe(scopes: Scopes, arrays: Arrays, signals: list[str]) -> None:
    """Give the columns their names and units. What is said nearer to an array overrides what is said further out."""
    uses = Counter(map(field_of, signals))
    for name in signals:
        field, struct = field_of(name), struct_of(name)
        is_bare = bool(struct and _BARE.fullmatch(field))
        if struct and uses[field] > 1:
            own = struct if is_bare else name
            arrays[name] = [replace(each, name=each.name.replace(field, own, 1)) for each in arrays[name]]
        for titles in scopes.texts(_TITLE, struct) if is_bare else ():
            _assign(arrays, [name], "name", titles)
    for scope in sorted({scope for name in signals for scope in outwards(name)}, key=len):
        within = [name for name in signals if is_within(name, scope)]
        for labels in scopes.texts(_LABEL, scope):
            _assign(arrays, within, "name", labels)
        for units in scopes.texts(_UNIT, scope):
            _assign(arrays, within, "unit", units)


def _assign(arrays: Arrays, names: list[str], what: str, values: list[str]) -> None:
    """One value to each column, with or without a matrix's column of times. A single unit serves all."""
    columns = [column for name in names for column in arrays[name]]
    if len(values) != len(columns):
        columns = timing.without_times(columns)
    if what == "unit" and len(values) == 1:
        values = values * len(columns)
    if len(values) == len(columns):
        new = {id(old): replace(old, **{what: value}) for old, value in zip(columns, values, strict=True)}  # type: ignore[arg-type]
        arrays |= {name: [new.get(id(column), column) for column in arrays[name]] for name in names}
