"""`skna validate`."""

import dataclasses
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skna.io import check_writable, unused
from skna_tools.cli import options, output
from skna_tools.cli.output import number

if TYPE_CHECKING:
    from skna.board import Agreement, Validation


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
        typer.Option(metavar="F.png", help="The figure. By default FILE_validation.png here; with --json, none."),
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Check the fixed-point chain against float on a recording."""
    import skna
    from skna.board import choose_profile, ringing_s, validate_signals
    from skna.core import pick_voltages
    from skna.reports import check_figure_name, draw_comparison, save_figure
    from skna_tools.firmware.backends import BACK_ENDS

    if plot:
        check_figure_name(plot)
        check_writable(plot, force)
    signals = pick_voltages(skna.read(file, fs, unit), channels or [])
    profile = choose_profile(rate, profile_name, signals, check=False)  # a damaged one fails a check below
    with output.progress("Validating", sum(len(s.samples) / s.fs for s in signals)) as advance:
        result = validate_signals(signals, profile, BACK_ENDS[kernels], advance)
    plot = plot or (None if as_json else unused(Path(f"{file.stem}_validation.png")))
    if plot:
        drawn = next(signal for signal in signals if signal.name == result.traces.channel)
        save_figure(draw_comparison(result.traces, profile, drawn), plot)
    if as_json:
        comparisons = [{**dataclasses.asdict(each), "passed": each.passed} for each in result.comparisons]
        verdict = {"passed": result.passed, "profile_fault": result.profile_fault}
        output.print_json({**verdict, **output.settings(profile, kernels), "comparisons": comparisons})
    else:
        print(output.describe(profile))
        show(result, ringing_s(profile))
        print(f"Drew the channel with the largest error in {plot}.")
    raise typer.Exit(0 if result.passed else 1)


def show(result: "Validation", ringing_s: float = 0) -> None:
    from skna.board import MAX_MOBILITY_ERROR_PERCENT, MAX_RMS_ERROR_PERCENT

    def cells(agreement: "Agreement") -> list[str]:
        return list(map(number, dataclasses.astuple(agreement), (".4f", "+.1f", "+.1f")))

    against = ["r", "mean %", "mobility %"]
    output.table(
        [
            "Channel",
            "Feature",
            "Mean\nµV",
            "vs float64\nRMS %",
            "\nmobility %",
            "",
            "vs published\nr",
            *against[1:],
        ],
        [
            [
                *(each.channel, each.feature, number(each.mean_uv, ".3f")),
                *(number(each.rms_error_percent, ".3f"), number(each.mobility_error_percent, ".3f")),
                *("ok" if each.passed else "FAIL", *cells(each.published)),
            ]
            for each in result.comparisons
        ],
        left=(0, 1),
    )
    aliased = [[each.channel, each.feature, *cells(each.aliased)] for each in result.comparisons if each.aliased]
    if aliased:
        print("\nAbove, the file was resampled ideally. With the converter's aliasing, against the same reference:")
        output.table(["Channel", "Feature", *against], aliased, left=(0, 1))
    print()
    if result.profile_fault:
        print(result.profile_fault)
    if any(math.isnan(each.rms_error_percent) for each in result.comparisons):
        print("A channel is flat or clipped throughout, so nothing in it could be compared. Choose with --channel.")
    elif any(math.isnan(each.mobility_error_percent) for each in result.comparisons):
        print(f"Mobility was not checked where it shows '-': that takes {6 + math.ceil(ringing_s)} s without clipping.")
    limits = f"{MAX_RMS_ERROR_PERCENT:g} % RMS and {MAX_MOBILITY_ERROR_PERCENT:g} % in mobility"
    print(f"{'PASSED' if result.passed else 'FAILED'}: the limits against float64 are {limits}.")
