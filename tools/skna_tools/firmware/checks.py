"""A line of the doctor's report, and those of the optional sensors."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from skna.core import collected_warnings
from skna.live import SENSORS, Bench, Take, make_plan
from skna_coeffs import Profile

_SECONDS = 2
_LEAST_SHARE = 0.9  # of a sensor's rows
_GRAVITY_TOLERANCE = 0.15  # the LIS3DH's offset is typically 0.04 g on each axis
_CLOCK_TOLERANCE_S = 60


@dataclass(frozen=True)
class Check:
    name: str
    verdict: Literal["pass", "warn", "fail"]
    found: str
    remedy: str = ""


def check_clock(bench: Bench) -> Check:
    reply = bench.request("clock")
    if reply["clock_fault"]:
        return Check("Clock", "fail", "no date", reply["clock_fault"])
    shown = datetime.datetime(*reply["utc"]).replace(tzinfo=datetime.UTC)
    ahead_s = (shown - datetime.datetime.now(datetime.UTC)).total_seconds()
    found = f"{shown:%Y-%m-%d %H:%M:%S} UTC, {round(ahead_s):+d} s from this computer"
    if abs(ahead_s) <= _CLOCK_TOLERANCE_S:
        return Check("Clock", "pass", found)
    return Check("Clock", "warn", found, "If this computer is right, set the chip with `skna flash`.")


def check_gps(bench: Bench) -> Check:
    """The board says only whether it has a fix, so this is safe over any link."""
    state = bench.request("gps")["state"]
    if state == "ok":
        return Check("GPS", "pass", "a fix")
    return Check("GPS", "warn" if state == "no-fix" else "fail", state, SENSORS["position"].explain(state))


def check_streaming_sensors(bench: Bench, profile: Profile) -> Iterator[Check]:
    """Those that the board has. They are timed by the converter, so that must work."""
    judges = {"motion": _gravity, "belt": _stretch}
    names = [name for name in judges if name in bench.client.hello.get("sensors", ())]
    if not names:
        return
    with collected_warnings():  # the checks say the same
        take = bench.take(make_plan(profile, 1, False, True, input="shorted", sensors=names), _SECONDS)
    for name in names:
        sensor, title = SENSORS[name], SENSORS[name].title.capitalize()
        share = len(take.data.times_s(sensor.stream)) / (_SECONDS * sensor.rate_hz)
        if fault := take.board.sensor_faults.get(name):
            yield Check(title, "fail", fault, sensor.explain(fault))
        elif share < _LEAST_SHARE:
            yield Check(title, "fail", f"only {share:.0%} of its readings", "Look for a loose wire.")
        else:
            yield judges[name](title, take)


def _gravity(title: str, take: Take) -> Check:
    size_g = float(np.median(np.linalg.norm(take.data.values("Motion"), axis=1)))
    found = f"gravity reads {size_g:.2f} g"
    if abs(size_g - 1) <= _GRAVITY_TOLERANCE:
        return Check(title, "pass", found)
    return Check(title, "warn", found, "Lay the board still, and try again. If it stays off 1 g, replace the chip.")


def _stretch(title: str, take: Take) -> Check:
    percent = take.data.values("Respiration")
    return Check(title, "pass", f"{percent.min():.0f} to {percent.max():.0f} % of the ADC's range")
