"""`skna record`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from skna._errors import SknaError
from skna_tools.cli import options, output

if TYPE_CHECKING:
    from skna import BoardStatus

# Liao et al.: EEG on 1 to 9; right arm, left arm, left leg and back on 10 to 13; all against one reference on SRB1.
_WILSON = (10, 11, 12, 13)
_PRESETS: dict[str, dict[str, Any]] = {
    "eeg-ecg": {"channels": 13, "features": _WILSON, "raw": _WILSON, "eeg": range(1, 10), "beats": 12, "srb1": True}
}
_TOTALS = ("samples", "samples_lost", "reconnects", "restarts")


def record(
    out: Annotated[Path, typer.Option(metavar="F.xdf", help="Where the recording goes.")],
    devices: Annotated[
        list[str] | None,
        typer.Option("--device", metavar="DEVICE", help=options.DEVICE_HELP + " Repeatable."),
    ] = None,
    seconds: Annotated[float | None, typer.Option(metavar="S", help="By default, until Ctrl-C.")] = None,
    rate: options.BoardRate = None,
    profile_name: options.ProfileName = None,
    count: Annotated[
        int | None, typer.Option("--channels", metavar="N", help="Use channels 1 to N. By default 1.")
    ] = None,
    raw: Annotated[bool, typer.Option("--raw", help="Keep every channel's raw samples too.")] = False,
    raw_channels: Annotated[
        list[int] | None, typer.Option("--raw-channel", metavar="N", help="Keep only this one's; repeatable.")
    ] = None,
    features: Annotated[bool, typer.Option(help="Compute SKNA on the board.")] = True,
    feature_channels: Annotated[
        list[int] | None, typer.Option("--feature-channel", metavar="N", help="Only for this one; repeatable.")
    ] = None,
    eeg: Annotated[
        list[int] | None, typer.Option("--eeg-channel", metavar="N", help="Keep it at 250 Hz; repeatable.")
    ] = None,
    beats: Annotated[
        int | None, typer.Option(metavar="N", help="Find beats in this channel, and gate them out.")
    ] = None,
    preset: Annotated[
        str | None, typer.Option(metavar="eeg-ecg", help="9 channels of EEG and a Wilson tetrahedron.")
    ] = None,
    strap: Annotated[str | None, typer.Option(metavar="NAME|any", help="Also record a BLE chest strap.")] = None,
    gains: Annotated[
        list[int] | None, typer.Option("--gain", metavar="G", help="Once, or once for each channel. By default 24.")
    ] = None,
    source: Annotated[str, typer.Option("--input", metavar="electrodes|test|shorted")] = "electrodes",
    bias: Annotated[bool, typer.Option(help="Drive the bias electrode.")] = True,
    lead_off: Annotated[bool, typer.Option(help="Detect loose electrodes.")] = True,
    srb1: Annotated[bool, typer.Option("--srb1", help="SRB1 is every channel's negative input.")] = False,
    lsl: Annotated[bool, typer.Option("--lsl", help="Publish the streams through Lab Streaming Layer.")] = False,
    lsl_markers: Annotated[str | None, typer.Option(metavar="NAME", help="Record this LSL marker stream.")] = None,
    sim_source: Annotated[Path | None, typer.Option(metavar="FILE", help="What a simulated board replays.")] = None,
    fs: options.Fs = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    sim_faults: options.SimFaults = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Record a board to XDF. Type a line and press Enter to set a marker."""
    import skna
    from skna._recording import pick_voltages
    from skna_tools.cli.console import attend

    if not sim_source and (fs or unit or channels):
        raise SknaError("--fs, --unit and --channel describe a --sim-source. For the board's own, use --channels N.")
    if sim_source and sim_source.exists() and out.exists() and out.samefile(sim_source):
        raise SknaError(f"{out} is the source itself. Give --out another name.")
    named = [
        *(raw_channels or ()),
        *(feature_channels or ()),
        *(eeg or ()),
        beats or 1,
        len(gains or ()),
        len(channels or ()),
    ]
    montage: dict[str, Any] = {
        "channels": max(named) if count is None else count,
        "features": features and (feature_channels or True),
        "raw": raw_channels or raw,
        "eeg": eeg or (),
        "beats": beats,
        "srb1": srb1,
    }
    if preset and (
        preset not in _PRESETS or count or raw or raw_channels or feature_channels or eeg or beats or not features
    ):
        raise SknaError(
            f"A preset chooses the channels itself. Use one of {', '.join(_PRESETS)}, and no option for them."
        )
    recorder = skna.record(
        out,
        devices or "serial",
        seconds=seconds,
        rate=rate,
        profile=profile_name,
        **(_PRESETS[preset] if preset else montage),
        gain=gains or None,
        input=source,
        bias=bias,
        lead_off=lead_off,
        strap=strap,
        force=force,
        lsl=lsl,
        lsl_markers=lsl_markers,
        sim_source=pick_voltages(skna.read(sim_source, fs, unit), channels or []) if sim_source else (),
        sim_faults=sim_faults or (),
        sim_real_time=seconds is None,
    )
    simulated = [device for device in devices or () if device.startswith("sim")]
    if simulated:
        output.note("The board is simulated. A real one on USB needs battery power or a medical isolator.")
    with recorder:
        attend(recorder)
    _report(out, recorder.elapsed_s, recorder.boards, bool(simulated), as_json)


def _report(out: Path, seconds: float, boards: "list[BoardStatus]", simulated: bool, as_json: bool) -> None:
    if as_json:
        each = [{key: getattr(board, key) for key in ("device", *_TOTALS, "measured_rate_hz")} for board in boards]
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
