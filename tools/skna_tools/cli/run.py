"""`skna run`."""

from pathlib import Path
from typing import Annotated

import typer

from skna.core import SknaError
from skna.io import check_writable
from skna_tools.cli import options, output


def run(
    file: options.File,
    out: Annotated[Path, typer.Option(metavar="F.csv", help="Where the rows go.")],
    rate: options.Rate = None,
    kernels: options.Kernels = options.KernelName.CMSIS,
    profile_name: options.ProfileName = None,
    fs: options.Fs = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    noise: Annotated[bool, typer.Option("--noise", help="Add the converter's own noise.")] = False,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Compute what the board would from a recording."""
    import skna
    from skna.board import choose_profile, run_signals, write_rows
    from skna.core import pick_voltages
    from skna_tools.firmware.backends import BACK_ENDS

    if out.exists() and file.exists() and out.samefile(file):
        raise SknaError(f"{out} is the recording itself. Give --out another name.")
    check_writable(out, force)
    signals = pick_voltages(skna.read(file, fs, unit), channels or [])
    profile = choose_profile(rate, profile_name, signals)
    with output.progress("Running the chain", sum(len(s.samples) / s.fs for s in signals)) as advance:
        results = run_signals(signals, profile, BACK_ENDS[kernels], noise, advance)
    write_rows(results, out)

    summaries = [
        {
            "mean_iskna_uv": result.mean_uv(0),
            "mean_tvskna_uv": result.mean_uv(1),
            "median_iskna_mobility_per_s": result.median_mobility_per_s(0),
            "median_tvskna_mobility_per_s": result.median_mobility_per_s(1),
            "clipped_s": result.clipped_s,
        }
        for result in results
    ]
    named = list(zip((result.name for result in results), summaries, strict=True))
    if as_json:
        listed = [{"channel": name, **summary} for name, summary in named]
        output.print_json({**output.settings(profile, kernels), "out": str(out), "channels": listed})
        return
    print(output.describe(profile))
    output.table(
        [
            "Channel",
            "Mean iSKNA\nµV",
            "Mean TVSKNA\nµV",
            "iSKNA\nmobility, 1/s",
            "TVSKNA\nmobility, 1/s",
            "Clipped\ns",
        ],
        [[name, *map(output.number, summary.values(), (".3f", ".3f", ".1f", ".1f", ".1f"))] for name, summary in named],
    )
    print(f"Wrote {out}. Use the rows whose flags are 0 (1: settling, 2: clipped).")
