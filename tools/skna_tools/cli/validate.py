"""`skna validate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import skna
from skna.io import unused
from skna_tools.cli import options, output

_WHICH = (("channel", "Channel", "s"), ("feature", "Feature", "s"))
_AGAINST_FLOAT = (
    ("mean_uv", "Mean\nµV", ".3f"),
    ("rms_error_percent", "vs float64\nRMS %", ".3f"),
    ("mobility_error_percent", "\nmobility %", ".3f"),
    ("ok", "", "s"),
)
_AGREEMENT = (("mean_percent", "mean %", "+.1f"), ("median_mobility_percent", "mobility %", "+.1f"))


def validate(
    file: options.File,
    rate: options.Rate = None,
    kernels: options.Kernels = options.KernelName.CMSIS,
    profile_name: options.ProfileName = None,
    fs: options.Fs = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="F.png",
            help="Where to draw the comparison. By default FILE_validation.png here; with --json, nowhere.",
        ),
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Check the board's integer arithmetic against floating point."""
    from skna_tools.firmware.backends import BACK_ENDS

    plot = plot or (None if as_json else unused(Path(f"{file.stem}_validation.png")))
    with output.progress("Validating", 1) as advance:
        result = skna.validate(
            file,
            rate,
            fs=fs,
            unit=unit,
            channel=channels,
            profile=profile_name,
            kernels=BACK_ENDS[kernels],
            plot=plot,
            force=force,
            progress=advance,
        )
    if as_json:
        output.print_json({**result.summary, "kernels": kernels})
    else:
        print(*result.summary["notices"], result.summary["description"], sep="\n")
        show(result.summary)
        print(f"Drew the channel with the largest error in {plot}.")
    raise typer.Exit(0 if result.passed else 1)


def show(summary: dict[str, Any]) -> None:
    comparisons = summary["comparisons"]
    published = [each | each["published"] | {"ok": "ok" if each["passed"] else "FAIL"} for each in comparisons]
    output.records(published, [*_WHICH, *_AGAINST_FLOAT, ("r", "vs published\nr", ".4f"), *_AGREEMENT])
    if aliased := [each | each["aliased"] for each in comparisons if each["aliased"]]:
        print("\nAbove, the file was resampled ideally. With the converter's aliasing, against the same reference:")
        output.records(aliased, [*_WHICH, ("r", "r", ".4f"), *_AGREEMENT])
    print("", *summary["remarks"], sep="\n")
