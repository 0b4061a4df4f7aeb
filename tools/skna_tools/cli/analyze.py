"""`skna analyze`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import skna
from skna_tools.cli import options, output

_MOST_ROWS = 20
_CHANGE_COLUMNS = (
    ("label", "Condition", "s"),
    ("baseline_askna", "Baseline\naSKNA", ".3f"),
    ("askna", "aSKNA", ".3f"),
    ("change_percent", "Change\n%", "+.0f"),
    ("low_percent", "Lower\n95% limit", "+.0f"),
    ("high_percent", "Upper\n95% limit", "+.0f"),
    ("verdict", "Verdict", "s"),
)
_CHANNEL_COLUMNS = (
    ("channel", "Channel", "s"),
    ("verdict", "Verdict", "s"),
    ("unit", "Unit", "s"),
    ("heart_free_askna", "Heart-free\naSKNA", ".3f"),
    ("heart_free_mean_tvskna", "Heart-free\nTVSKNA", ".3f"),
    ("bursts", "Bursts", "d"),
    ("muscle_share", "Muscle\ntime", ".0%"),
    ("motion_share", "Moving\ntime", ".0%"),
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
        typer.Option(
            metavar="V|mV|uV",
            help="The file's unit, if it states none; or the size of one step, as 0.5uV. For beats: ms or s.",
        ),
    ] = None,
    channels: Annotated[
        list[str] | None,
        typer.Option(
            "--channel",
            metavar="NAME_OR_INDEX",
            help="A channel to analyse, by name or by index from 0. Repeat it for more. By default, each ECG.",
        ),
    ] = None,
    segments: Annotated[
        str | None,
        typer.Option(
            metavar="markers|windows|F.csv",
            help="How to cut the recording into segments. By default at its markers, or without any into windows.",
        ),
    ] = None,
    window: Annotated[
        float | None,
        typer.Option(
            metavar="S", help="The length of each window, by default 20 s; or with --segments markers, of each segment."
        ),
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(
            metavar="LABEL|START:END",
            help="What the conditions are compared with. By default, all segments labelled 'baseline' or 'rest'.",
        ),
    ] = None,
    normalize: Annotated[
        str,
        typer.Option(
            metavar="none|variance|baseline",
            help="Also give each amplitude divided by the SD of its band, or by its mean in the baseline.",
        ),
    ] = "none",
    response_window: Annotated[
        float, typer.Option(metavar="S", help="How many seconds after a marker a response may begin.")
    ] = 5,
    resample: Annotated[
        float | None,
        typer.Option(
            metavar="HZ", help="The rate of the analysis. By default a file faster than 4000 Hz comes down to that."
        ),
    ] = None,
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
        list[str] | None,
        typer.Option(
            "--vcg",
            metavar="CHANNEL",
            help="A lead of the vectorcardiogram, by name or by index from 0. "
            "Repeat it for X Y Z; RA LA LL back; or I II V1-V6.",
        ),
    ] = None,
    breathing: Annotated[
        str | None,
        typer.Option(
            metavar="CHANNEL",
            help="The breathing channel, by name or by index from 0. By default, one that is named so.",
        ),
    ] = None,
    beats: Annotated[
        Path | None,
        typer.Option(
            metavar="F.csv", help="A beats.csv that you have corrected, to use in place of the detected beats."
        ),
    ] = None,
    eeg: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CHANNEL",
            help="An EEG channel, by name or by index from 0. Repeat it for more. By default, those named so.",
        ),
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
        typer.Option(
            metavar="UV|FILE",
            help="The amplifier's own noise, to correct for: its aSKNA in µV, or a recording of shorted inputs.",
        ),
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Analyse one recording, and write a report.

    It says how each condition differs from the baseline, and times the responses to markers.
    """
    with output.progress("Analysing", 1) as advance:
        result = skna.analyze(
            file,
            fs,
            unit,
            channel=channels,
            segments=segments,
            window=window,
            baseline=baseline,
            normalize=normalize,
            response_window=response_window,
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
    _print_answer(summary["answer"])
    output.records(summary["channels"], _CHANNEL_COLUMNS)
    output.records(summary["hearts"], _HEART_COLUMNS)
    if summary["eeg"]:
        print(output.printable(f"EEG band powers: {', '.join(summary['eeg'])}."))
    print(f"Wrote {page}, and its tables.")


def _print_answer(answer: dict[str, Any]) -> None:
    for text in answer["conclusions"]:
        print(output.printable(text))
    if changes := answer["changes"]:
        print(output.printable(f"\nChannel {answer['channel']}:"))
        output.records(changes[:_MOST_ROWS], _CHANGE_COLUMNS)
        print(f"And {len(changes) - _MOST_ROWS} more, in changes.csv." if len(changes) > _MOST_ROWS else "")
    for text in filter(None, [answer["about_baseline"], *(f"Caution: {each}" for each in answer["cautions"])]):
        print(output.printable(text))
    if answer["conclusions"]:
        print()
