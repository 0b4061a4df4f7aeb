"""`skna analyze`."""

import hashlib
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from skna.core import SknaError, SknaWarning
from skna.io import check_writable
from skna_tools.cli import options, output

if TYPE_CHECKING:
    from skna.analysis import Analysis


def analyze(
    file: options.File,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where report.html and the tables go.")],
    fs: options.Fs = None,
    unit: Annotated[
        str | None, typer.Option(metavar="V|mV|uV", help="If the file states none; ms or s for a list of beats.")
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
    leads: Annotated[
        list[str] | None, typer.Option("--vcg", metavar="CHANNEL", help="In turn: X Y Z; RA LA LL back; or I II V1-V6.")
    ] = None,
    breathing: Annotated[str | None, typer.Option(metavar="CHANNEL", help="By default, one named so.")] = None,
    eeg: Annotated[
        list[str] | None, typer.Option(metavar="CHANNEL", help="Repeatable. By default, those named so.")
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Judge a recording, compute the papers' indices, and write a report."""
    from skna.analysis import Asked, Settings, analyse, open_sources
    from skna.reports import ANALYSIS_FILES, PAGE, write_analysis

    settings = Settings(resample, iskna_band, tvskna_band, method, smoothing, notch, notch_q, entropy, pdm_window)
    asked = Asked(channels or (), eeg or (), leads or (), breathing)
    if out.is_file():
        raise SknaError(f"{out} is a file. Give --out the name of a folder.")
    for target in (out / name for name in ANALYSIS_FILES):
        if target.exists() and any(Path(path).exists() and target.samefile(path) for path in (file, segments or file)):
            raise SknaError(f"{target} is an input. Give --out another folder.")
        check_writable(target, force)
    with warnings.catch_warnings(record=True) as caught, output.progress("Analysing", 1) as advance:
        warnings.simplefilter("always", SknaWarning)
        analysis = analyse(open_sources(file, fs, unit, asked), settings, segments, window, baseline, advance)
    cautions = list(dict.fromkeys(str(each.message) for each in caught if each.category is SknaWarning))
    given = {"fs": fs, "unit": unit, **vars(asked), "segments": segments, "window": window}
    provenance = {"file": file.name, "sha256": _digest(file)} | {k: str(v or "default") for k, v in given.items()}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a label in a script that the font lacks is whole in the tables
        write_analysis(analysis, out, file.name, provenance, cautions)

    for text in cautions:
        output.note(f"Warning: {text}")
    _show(analysis, out / PAGE, as_json)


def _show(analysis: "Analysis", page: Path, as_json: bool) -> None:
    from skna.reports import whole

    channels: list[dict[str, Any]] = [
        {
            "channel": channel.name,
            "verdict": channel.verdict,
            "unit": channel.unit,
            "askna": whole(channel, "iskna"),
            "gated_askna": whole(channel, "iskna_gated"),
            "mean_tvskna": whole(channel, "tvskna1"),
            "qrs_leakage": whole(channel, "tvskna1", "qrs_leakage"),
            "bursts": len(channel.bursts["iskna"].found) if channel.bursts else None,
            "gated_bursts": len(channel.bursts["iskna_gated"].found) if "iskna_gated" in channel.bursts else None,
            "lines_hz": [line.frequency_hz for line, _ in channel.lines],
            "findings": [{"code": each.code, "text": each.text} for each in channel.findings],
        }
        for channel in analysis.channels
    ]
    hearts: list[dict[str, Any]] = [
        {"source": heart.beats.name} | {i.name: i.value for i in heart.segments[0].indices if i.envelope == "heart"}
        for heart in analysis.hearts
    ]
    for name, findings in [(c.name, c.findings) for c in analysis.channels] + [
        (h.beats.name, h.findings) for h in analysis.hearts
    ]:
        for finding in findings:
            output.note(f"Warning: {name}: {finding.text}")
    for text in analysis.left_out:
        output.note(f"Left out. {text}")
    if as_json:
        output.print_json(
            {
                "report": str(page),
                "channels": channels,
                "hearts": hearts,
                "eeg": list(analysis.eeg),
                "left_out": analysis.left_out,
            }
        )
        return
    if channels:
        specs = {
            "askna": ".3f",
            "gated_askna": ".3f",
            "mean_tvskna": ".3f",
            "qrs_leakage": ".2f",
            "bursts": "d",
            "gated_bursts": "d",
        }
        rows = [
            [c["channel"], c["verdict"], c["unit"], *(output.number(c[key], specs[key]) for key in specs)]
            for c in channels
        ]
        headings = ["Channel", "Verdict", "Unit", "aSKNA", "Gated", "Mean TVSKNA", "QRS leakage", "Bursts", "Gated"]
        output.table(headings, rows, left=(0, 1, 2))
    if hearts:
        keys = ("heart_rate_bpm", "sdnn_ms", "rmssd_ms", "lf_ms2", "hf_ms2", "dc_ms")
        rows = [[heart["source"], *(output.number(heart[key], ".1f") for key in keys)] for heart in hearts]
        output.table(["Beats from", "Rate/min", "SDNN, ms", "RMSSD, ms", "LF, ms²", "HF, ms²", "DC, ms"], rows)
    if analysis.eeg:
        print(output.printable(f"EEG band powers: {', '.join(analysis.eeg)}."))
    print(f"Wrote {page}, and its tables.")


def _digest(file: Path) -> str:
    if not file.is_file():
        return "none, for a record of several files"
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()
