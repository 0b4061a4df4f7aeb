"""`skna analyze`."""

from pathlib import Path
from typing import Annotated

import typer

import skna
from skna_tools.cli import options, output

_CHANNEL_COLUMNS = (
    ("channel", "Channel", "s"),
    ("verdict", "Verdict", "s"),
    ("unit", "Unit", "s"),
    ("heart_free_askna", "Heart-free\naSKNA", ".3f"),
    ("heart_free_mean_tvskna", "Heart-free\nTVSKNA", ".3f"),
    ("bursts", "Bursts", "d"),
    ("muscle_share", "Muscle\ntime", ".0%"),
    ("noise_share", "Noise\nshare", ".0%"),
    ("askna", "Plain\naSKNA", ".3f"),
    ("mean_tvskna", "Plain\nTVSKNA", ".3f"),
    ("qrs_leakage", "QRS\nleakage", ".2f"),
)
_HEART_COLUMNS = (
    ("source", "Beats from", "s"),
    ("heart_rate_bpm", "Rate/min", ".1f"),
    ("sdnn_ms", "SDNN, ms", ".1f"),
    ("rmssd_ms", "RMSSD, ms", ".1f"),
    ("lf_ms2", "LF, ms²", ".1f"),
    ("hf_ms2", "HF, ms²", ".1f"),
    ("dc_ms", "DC, ms", ".1f"),
)


def analyze(
    file: options.File,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where report.html and the tables go.")],
    fs: options.Fs = None,
    unit: Annotated[
        str | None,
        typer.Option(metavar="V|mV|uV", help="If the file states none; or a step, as 0.5uV; ms or s for beats."),
    ] = None,
    channels: Annotated[
        list[str] | None,
        typer.Option("--channel", metavar="NAME_OR_INDEX", help="From 0; repeatable. By default, each ECG."),
    ] = None,
    segments: Annotated[
        str | None, typer.Option(metavar="markers|windows|F.csv", help="By default the markers, if there are any.")
    ] = None,
    window: Annotated[
        float | None, typer.Option(metavar="S", help="The length of each segment. By default 20.")
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="LABEL|START:END", help="The resting segments. By default 'baseline' or 'rest'."),
    ] = None,
    resample: Annotated[float | None, typer.Option(metavar="HZ", help="By default 4000, for a faster file.")] = None,
    iskna_band: options.Band = None,
    tvskna_band: options.Band = None,
    method: options.Method = "analytic",
    smoothing: options.Smoothing = "mean",
    notch: options.Notch = True,
    notch_q: options.NotchQ = None,
    entropy: options.Entropy = "basic",
    pdm_window: options.PdmWindow = 300,
    ectopic: options.Ectopic = "adaptive",
    leads: Annotated[
        list[str] | None, typer.Option("--vcg", metavar="CHANNEL", help="In turn: X Y Z; RA LA LL back; or I II V1-V6.")
    ] = None,
    breathing: Annotated[str | None, typer.Option(metavar="CHANNEL", help="By default, one named so.")] = None,
    beats: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="A corrected beats.csv, in place of the detected beats.")
    ] = None,
    eeg: Annotated[
        list[str] | None, typer.Option(metavar="CHANNEL", help="Repeatable. By default, those named so.")
    ] = None,
    motion: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CHANNEL|FILE",
            help="An accelerometer: give each of its three axes (name, or index from 0), or one file that has them.",
        ),
    ] = None,
    noise_floor: Annotated[
        str | None,
        typer.Option(metavar="UV|FILE", help="The amplifier's own aSKNA, or a recording of shorted inputs."),
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Judge a recording, compute the papers' indices, and write a report."""
    with output.progress("Analysing", 1) as advance:
        result = skna.analyze(
            file,
            fs,
            unit,
            channel=channels,
            segments=segments,
            window=window,
            baseline=baseline,
            vcg=leads,
            breathing=breathing,
            eeg=eeg,
            motion=motion,
            beats=beats,
            noise_floor=noise_floor,
            out=out,
            force=force,
            progress=advance,
            resample=resample,
            iskna_band=iskna_band,
            tvskna_band=tvskna_band,
            method=method,
            smoothing=smoothing,
            notch=notch,
            notch_q=notch_q,
            entropy=entropy,
            pdm_window=pdm_window,
            ectopic=ectopic,
        )
    summary, page = result.summary, out / "report.html"
    for text in summary["left_out"]:
        output.note(f"Left out. {text}")
    if as_json:
        output.print_json({"report": str(page), **summary})
        return
    for text in summary["notices"]:
        print(text)
    output.records(summary["channels"], _CHANNEL_COLUMNS)
    output.records(summary["hearts"], _HEART_COLUMNS)
    if summary["eeg"]:
        print(output.printable(f"EEG band powers: {', '.join(summary['eeg'])}."))
    print(f"Wrote {page}, and its tables.")
