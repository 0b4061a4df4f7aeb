"""`skna record`."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from skna.core import SknaError
from skna_tools.cli import options, output

if TYPE_CHECKING:
    from skna import BoardStatus

# Liao et al.: EEG on 1 to 9; right arm, left arm, left leg and back on 10 to 13; all against one reference on SRB1.
_WILSON = (10, 11, 12, 13)
_EEG_ECG = {"channels": 13, "features": _WILSON, "raw": _WILSON, "eeg": range(1, 10), "beats": 12, "srb1": True}
_NO_RAW = (
    "No raw samples are kept, so an analysis of this recording will have only the board's own features: no other band, "
    "no removal of mains lines, and no check for muscle."
)
_NO_BEATS = " With no beats either, it will have no heart rate or HRV, and the heartbeat stays in the nerve signal."
_OTHER_DEVICES = " Or lsl:NAME, the Lab Streaming Layer stream of another maker's amplifier. Repeat it for several."
_TOTALS = ("samples", "samples_lost", "reconnects", "restarts")


@dataclass(frozen=True)
class Board:
    """The options that choose a board and set it up, for each command that runs one."""

    devices: Annotated[
        list[str] | None,
        typer.Option("--device", metavar="DEVICE", help=options.DEVICE_HELP + _OTHER_DEVICES),
    ] = None
    rate: options.BoardRate = None
    profile_name: options.ProfileName = None
    count: Annotated[
        int | None,
        typer.Option("--channels", metavar="N", help="Use the board's channels 1 to N. By default only the first."),
    ] = None
    raw: Annotated[bool, typer.Option("--raw", help="Keep every channel's raw samples too.")] = False
    raw_channels: Annotated[
        list[int] | None,
        typer.Option("--raw-channel", metavar="N", help="Keep the raw samples of this channel, from 1. Repeatable."),
    ] = None
    features: Annotated[bool, typer.Option(help="Have the board compute iSKNA, TVSKNA and mobility.")] = True
    feature_channels: Annotated[
        list[int] | None,
        typer.Option("--feature-channel", metavar="N", help="Compute them only for this channel, from 1. Repeatable."),
    ] = None
    eeg: Annotated[
        list[int] | None,
        typer.Option("--eeg-channel", metavar="N", help="Keep this channel, from 1, as EEG at 250 Hz. Repeatable."),
    ] = None
    beats: Annotated[
        int | None,
        typer.Option(metavar="N", help="Find heartbeats in this channel, from 1, and also give means without them."),
    ] = None
    preset: Annotated[
        str | None,
        typer.Option(
            metavar="skna|eeg-ecg",
            help="'skna' keeps what a full analysis needs: raw samples, and the beats of channel 1. 'eeg-ecg' records "
            "9 channels of EEG and 4 of ECG, on two converters.",
        ),
    ] = None
    motion: Annotated[bool, typer.Option("--motion", help="Also record the board's accelerometer.")] = False
    belt: Annotated[bool, typer.Option("--belt", help="Also record the board's breathing belt.")] = False
    position: Annotated[
        bool, typer.Option("--position", help="Also record the board's GPS receiver. Refused over a Pico's radio.")
    ] = False
    strap: Annotated[str | None, typer.Option(metavar="NAME|any", help="Also record a BLE chest strap.")] = None
    gains: Annotated[
        list[int] | None,
        typer.Option("--gain", metavar="G", help="The converter's gain: one for all, or one a channel. By default 24."),
    ] = None
    source: Annotated[
        str,
        typer.Option(
            "--input",
            metavar="electrodes|test|shorted",
            help="Measure the electrodes, the converter's test signal, or its own noise.",
        ),
    ] = "electrodes"
    bias: Annotated[bool, typer.Option(help="Drive the bias electrode, which cancels mains hum.")] = True
    lead_off: Annotated[bool, typer.Option(help="Detect loose electrodes.")] = True
    srb1: Annotated[bool, typer.Option("--srb1", help="Measure all channels against the pin SRB1.")] = False
    lsl: Annotated[bool, typer.Option("--lsl", help="Publish the streams through Lab Streaming Layer.")] = False
    lsl_markers: Annotated[
        str | None, typer.Option(metavar="NAME", help="Also record the markers of the LSL stream of this name.")
    ] = None
    converter: Annotated[
        str | None,
        typer.Option(metavar="ADS1299", help="Give this if an lsl: device is an ADS1299, so that its droop is undone."),
    ] = None
    sim_source: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A recording for a simulated board to replay. --fs, --unit and --channel describe it."
        ),
    ] = None
    fs: options.Fs = None
    unit: options.Unit = None
    channels: options.Channels = None
    sim_faults: options.SimFaults = None

    @property
    def simulated(self) -> bool:
        return any(device.startswith("sim") for device in self.devices or ())

    def note_simulation(self) -> None:
        if self.simulated:
            output.note("The board is simulated. A real one on USB needs battery power or a medical isolator.")

    def arguments(self, out: Path | None) -> dict[str, Any]:
        """For `skna.record`."""
        import skna
        from skna.core import pick_voltages

        has_amplifier = any(device.startswith("lsl:") for device in self.devices or ())
        if not self.sim_source and (self.fs or self.channels or (self.unit and not has_amplifier)):
            raise SknaError(
                "--fs, --unit and --channel describe a --sim-source. For the board's own, use --channels N."
            )
        if self.sim_source and self.sim_source.exists() and out and out.exists() and out.samefile(self.sim_source):
            raise SknaError(f"{out} is the source itself. Give --out another name.")
        replayed = skna.read(self.sim_source, self.fs, self.unit) if self.sim_source else None
        return dict(
            device=self.devices or "serial",
            rate=self.rate,
            profile=self.profile_name,
            **self._montage(),
            motion=self.motion,
            belt=self.belt,
            position=self.position,
            gain=self.gains or None,
            input=self.source,
            bias=self.bias,
            lead_off=self.lead_off,
            strap=self.strap,
            lsl=self.lsl,
            lsl_markers=self.lsl_markers,
            converter=self.converter,
            unit=self.unit if has_amplifier else None,
            sim_source=() if replayed is None else pick_voltages(replayed, self.channels or []),
            sim_faults=self.sim_faults or (),
        )

    def _montage(self) -> dict[str, Any]:
        """Which channels give which streams."""
        named = [*(self.raw_channels or ()), *(self.feature_channels or ()), *(self.eeg or ())]
        if self.preset == "eeg-ecg":
            if named or self.count or self.raw or self.beats or not self.features:
                raise SknaError("The preset eeg-ecg chooses the channels itself. Give no option for them.")
            return _EEG_ECG
        if self.preset not in (None, "skna"):
            raise SknaError(f"There is no preset '{self.preset}'. Use skna or eeg-ecg.")
        highest = max(*named, self.beats or 1, len(self.gains or ()), len(self.channels or ()))
        full = self.preset == "skna"
        return {
            "channels": highest if self.count is None else self.count,
            "features": self.features and (self.feature_channels or True),
            "raw": self.raw_channels or self.raw or full,
            "eeg": self.eeg or (),
            "beats": 1 if full and self.beats is None else self.beats,
            "srb1": self.srb1,
        }


def with_board_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of `Board` in place of the command's first parameter."""
    shared = inspect.signature(Board).parameters
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        command(Board(**{name: given.pop(name) for name in shared}), **given)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared.values())]
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {each.name: each.annotation for each in parameters}
    return gathered


@with_board_options
def record(
    board: Board,
    out: Annotated[Path, typer.Option(metavar="F.xdf", help="Where the recording goes.")],
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="How long to record. By default, until Ctrl-C.")
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Record a board to XDF. Type a line and press Enter to set a marker."""
    import skna
    from skna_tools.cli.console import attend

    arguments = board.arguments(out)
    recorder = skna.record(out, seconds=seconds, force=force, sim_real_time=seconds is None, **arguments)
    board.note_simulation()
    if arguments["features"] and not arguments["raw"]:
        output.note(f"{_NO_RAW}{'' if arguments['beats'] else _NO_BEATS} Add --preset skna to keep everything.")
    with recorder:
        attend(recorder)
    _report(out, recorder.elapsed_s, recorder.boards, board.simulated, as_json)


def _report(out: Path, seconds: float, boards: "list[BoardStatus]", simulated: bool, as_json: bool) -> None:
    if as_json:
        keys = "device", *_TOTALS, "measured_rate_hz", "sensor_faults"
        each = [{key: getattr(board, key) for key in keys} for board in boards]
        totals = {key: sum(board[key] for board in each) for key in _TOTALS}
        result = {"out": str(out), "seconds": seconds, **totals, "measured_rate_hz": boards[0].measured_rate_hz}
        output.print_json({**result, "simulated": simulated, "boards": each})
        return
    output.table(
        ["Device", "Samples", "Lost", "Reconnects", "Restarts", "Measured rate, Hz"],
        [
            [board.device, *(str(getattr(board, key)) for key in _TOTALS), output.number(board.measured_rate_hz, ".2f")]
            for board in boards
        ],
    )
    gaps = " Its markers give each gap." if any(board.samples_lost for board in boards) else ""
    print(f"Wrote {seconds:.1f} s to {out}.{gaps}")
