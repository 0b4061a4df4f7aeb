"""`skna.record`: from what the user asks for to a recorder that runs."""

import math
import os
from collections.abc import Sequence
from pathlib import Path

from skna.board import check_signal, choose_profile
from skna.core import Signal, SknaError, warn
from skna.live.amplifier import find_amplifiers
from skna.live.devices import Simulation, make_sources
from skna.live.link import Link
from skna.live.lsl import LslMarkers, LslOutlets
from skna.live.plan import make_plan
from skna.live.recorder import Recorder
from skna.live.sink import Output
from skna.live.strap import Strap
from skna.live.xdf import XdfWriter

USB_WARNING = (
    "USB joins the board to the computer and its mains supply. With electrodes on a person, use a medical USB "
    "isolator, or a laptop on its battery with nothing else plugged in."
)


def record(
    path: str | os.PathLike[str] | None,
    device: str | Sequence[str] = "serial",
    *,
    seconds: float | None = None,
    rate: int | None = None,
    profile: str | None = None,
    channels: int = 1,
    features: bool | Sequence[int] = True,
    raw: bool | Sequence[int] = False,
    eeg: Sequence[int] = (),
    beats: int | None = None,
    motion: bool = False,
    belt: bool = False,
    position: bool = False,
    gain: int | Sequence[int] | None = None,
    input: str = "electrodes",
    bias: bool = True,
    lead_off: bool = True,
    srb1: bool = False,
    force: bool = False,
    strap: str | None = None,
    lsl: bool = False,
    lsl_markers: str | None = None,
    converter: str | None = None,
    unit: str | None = None,
    sim_source: Sequence[Signal] = (),
    sim_faults: Sequence[str] = (),
    sim_real_time: bool = False,
    _outputs: Sequence[Output] = (),  # internal: more takers of the streams, such as the view's buffers
) -> Recorder:
    """Start a recording, and return once samples are flowing.

    Parameters
    ----------
    path
        The XDF file. One that exists is replaced only with `force`, and only once a board delivers. None for no file.
    device
        "serial" for the one board on USB, "serial:PORT", "ble", "ble:NAME", "sim" or "sim-ble"; or "lsl:NAME" for
        the raw samples of another maker's amplifier, whose features are then computed here.
        A list records several on one clock.
    seconds
        When to end. By default, at `stop`.
    rate, profile
        1000, 500 or 4000 Hz; or the name or file of a profile.
    channels
        How many of the board's channels to use, from the first.
    features, raw
        Which channels give SKNA features and raw samples: all, none, or their numbers from 1.
    eeg, beats
        The channels that give samples at 250 Hz; and the one in which the board finds beats, and gates them out.
    motion, belt
        Also record the board's accelerometer; its breathing belt. Its skna.json must declare them.
    position
        Also record its GPS receiver. A position is personal: it is refused over a link that is not encrypted, and
        is never published through LSL.
    gain
        One for all channels, or one each. By default the profile's.
    input
        "electrodes", "test" for the converter's test signal, or "shorted".
    bias, lead_off, srb1
        Drive the bias electrode; detect loose electrodes; use SRB1 as every channel's negative input.
    strap
        Also record a chest strap: the start of its name, its address, or "any".
    lsl, lsl_markers
        Publish the streams through Lab Streaming Layer; record the LSL marker stream of this name.
    converter, unit
        For an "lsl:" device: "ADS1299" if that chip made its samples; and their unit, if the stream names none.
    sim_source, sim_faults
        For a simulated board: signals from `skna.read` to replay, and faults such as "drift=0.02".
    sim_real_time
        Run a simulated board at the pace of a real one, and not as fast as it can. LSL implies it.
    """
    if seconds is not None and not 0.1 <= seconds < math.inf:
        raise SknaError(f"Cannot record for {seconds} s. Give at least 0.1 s.")
    front_end = {"input": input, "bias": bias, "lead_off": lead_off, "srb1": srb1, "eeg": list(eeg), "beats": beats}
    sensors = [name for name, wanted in (("motion", motion), ("belt", belt), ("position", position)) if wanted]
    source = list(sim_source)
    devices = [device] if isinstance(device, str | Link) else list(device)
    amplifiers = find_amplifiers(devices, unit, converter)
    if sensors and all(each in amplifiers for each in devices):
        raise SknaError(f"Only a board that runs our app has sensors. Leave out --{sensors[0]}.")
    inputs = [*source, *(amplifier.signal() for amplifier in amplifiers.values())]
    plan = make_plan(choose_profile(rate, profile, inputs), channels, features, raw, gain, sensors=sensors, **front_end)
    for signal in source:
        check_signal(signal, plan.profile)
    for amplifier in amplifiers.values():
        amplifier.prepare(plan)
    outputs = [*([] if path is None else [XdfWriter(Path(path), force)]), *_outputs, *([LslOutlets()] if lsl else [])]
    simulation = Simulation(channels, source, sim_faults, sensors=sensors)
    links = make_sources([amplifiers.get(each, each) for each in devices], simulation)
    if any(link.wired and not link.simulated for link in links):
        warn(USB_WARNING)
    markers = LslMarkers(lsl_markers) if lsl_markers else None
    real_time = sim_real_time or lsl or bool(markers or strap)
    return Recorder(
        links, plan, outputs, seconds or math.inf, real_time, markers, Strap.named(strap) if strap else None
    )
