"""`skna run`."""

from pathlib import Path
from typing import Annotated

import typer

import skna
from skna_tools.cli import options, output

_COLUMNS = (
    ("channel", "Channel", "s"),
    ("mean_iskna_uv", "Mean iSKNA\nµV", ".3f"),
    ("mean_tvskna_uv", "Mean TVSKNA\nµV", ".3f"),
    ("median_iskna_mobility_per_s", "iSKNA\nmobility, 1/s", ".1f"),
    ("median_tvskna_mobility_per_s", "TVSKNA\nmobility, 1/s", ".1f"),
    ("clipped_s", "Clipped\ns", ".1f"),
)


def run(
    file: options.File,
    out: Annotated[Path, typer.Option(metavar="F.csv", help="The table to write: a row for every 20 ms and channel.")],
    rate: options.Rate = None,
    kernels: options.Kernels = options.KernelName.CMSIS,
    profile_name: options.ProfileName = None,
    fs: options.Fs = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    noise: Annotated[bool, typer.Option("--noise", help="Add the noise that the ADS1299 itself would.")] = False,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Compute what the board would from a recording."""
    from skna_tools.firmware.backends import BACK_ENDS

    with output.progress("Running the chain", 1) as advance:
        facts = skna.run(
            file,
            rate,
            fs=fs,
            unit=unit,
            channel=channels,
            profile=profile_name,
            noise=noise,
            kernels=BACK_ENDS[kernels],
            out=out,
            force=force,
            progress=advance,
        ).attrs
    if as_json:
        output.print_json({**facts, "kernels": kernels, "out": str(out)})
        return
    print(*facts["notices"], facts["description"], sep="\n")
    output.records(facts["channels"], _COLUMNS)
    print(f"Wrote {out}. Use the rows whose flags are 0 (1: settling, 2: clipped).")
