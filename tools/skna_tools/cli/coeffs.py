"""`skna coeffs`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import skna
import skna_coeffs
from skna.core import SknaError
from skna.io import check_writable
from skna_coeffs import Profile
from skna_tools.cli import options, output

_Band = Annotated[
    tuple[int, int] | None,
    typer.Option(metavar="LOW HIGH", help="The edges of this band, in Hz. By default they follow the board's rate."),
]


def coeffs(
    check: Annotated[
        bool, typer.Option("--check", help="List the shipped profiles, and fail if one is stale.")
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="F.json", help="Design your own profile into this file.")] = None,
    rate: options.BoardRate = None,
    iskna_band: _Band = None,
    tvskna_band: _Band = None,
    gain: Annotated[int | None, typer.Option(help="The converter's gain. By default 24.")] = None,
    range_uv: Annotated[
        int | None,
        typer.Option("--range", metavar="UV", help="The largest amplitude in band that does not clip. By default 300."),
    ] = None,
    taps: Annotated[
        int | None, typer.Option(help="The length of each filter: 31, 35, ... 255. By default, what the bands need.")
    ] = None,
    notch_from: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Notch the narrow lines of this baseline recording.")
    ] = None,
    notch: Annotated[
        list[float] | None, typer.Option(metavar="HZ", help="Notch this frequency. Repeat it for several.")
    ] = None,
    notch_width: Annotated[
        float | None, typer.Option(metavar="HZ", help="The width of each notch. By default 1.")
    ] = None,
    notch_q: Annotated[
        float | None,
        typer.Option(metavar="Q", help="Make each notch as wide as its frequency over Q. The papers use 30."),
    ] = None,
    fs: options.Fs = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="F.png", help="Draw the filters' responses here. By default, beside the file of --out."),
    ] = None,
    force: options.Force = False,
) -> None:
    """Design the board's filters, or check the shipped ones."""
    from skna.board import NotchShape, ProfileSpec, design_notched, save_profile
    from skna.core import pick_voltages
    from skna.reports import check_figure, draw_responses

    asked = {
        "iskna_band_hz": iskna_band,
        "tvskna_band_hz": tvskna_band,
        "gain": gain,
        "range_uv": range_uv,
        "taps": taps,
    }
    settings = {name: value for name, value in asked.items() if value is not None}
    if not notch_from and (fs is not None or unit or channels):
        raise SknaError("--fs, --unit and --channel describe a baseline. Add --notch-from FILE; the board has --rate.")
    if not (notch or notch_from) and (notch_width is not None or notch_q is not None):
        raise SknaError("There is no notch to give a width. Add --notch HZ or --notch-from FILE.")
    shape = NotchShape(notch_width, notch_q)
    _check_destination(out, check, is_own=bool(rate or settings or notch or notch_from))
    plot = plot or (out and out.with_suffix(".png"))
    if out:
        check_writable(out, force)
    if plot:
        check_figure(plot, force)

    if out:
        spec = ProfileSpec.for_rate(1000 if rate is None else rate, **settings)
        baseline = pick_voltages(skna.read(notch_from, fs, unit), channels) if notch_from else []
        profile, lines = design_notched(spec, out.stem, shape, notch or (), baseline)
        save_profile(profile, out)
        shown, written = [profile], [out]
    else:
        (shown, written), lines = _renew_shipped(check), {}
    _show(shown)
    if lines:
        _show_notches(shown[0], lines)
    if plot:
        draw_responses(plot, shown)
        written.append(plot)
    print("Wrote " + ", ".join(map(str, written)) if written else "The shipped profiles are up to date.")


def _check_destination(out: Path | None, check: bool, is_own: bool) -> None:
    """A profile of the user's own design never takes the place of a shipped one."""
    if check and (out or is_own):
        raise SknaError("--check is for the shipped profiles. Check your own with `skna validate --profile`.")
    if is_own and not out:
        raise SknaError("Your profile needs a file of its own. Add --out NAME.json.")
    if out and out.suffix != ".json":
        raise SknaError(f"A profile is a .json file. Give --out {out.stem}.json.")


def _renew_shipped(only_check: bool) -> tuple[list[Profile], list[Path]]:
    """All of them, and the files that were stale."""
    from skna.board import save_profile, stale_profiles

    stale = stale_profiles()
    if only_check and stale:
        print("Stale:", ", ".join(path.name for path in stale) + ". Run `skna coeffs` to renew them.")
        raise typer.Exit(1)
    for path, profile in stale.items():
        save_profile(profile, path)
    return [skna_coeffs.load(name) for name in skna_coeffs.names()], list(stale)


def _show_notches(profile: Profile, lines: dict[Any, Any]) -> None:
    from skna.board import ringing_s

    rows = []
    for notch, line in lines.items():
        source = [f"{line.recorded_hz:.2f}", f"{line.amplitude_uv:.3f}", line.channel] if line else ["-"] * 3
        rows.append([f"{notch.frequency_hz:.2f}", f"{notch.width_hz:.2f}", *source])
    print()
    output.table(["Notch\nHz", "Width\nHz", "Recorded at\nHz", "In band\nµV", "Strongest in"], rows, left=(4,))
    print(
        f"\nThe notches ring, so rows are flagged for {ringing_s(profile):g} s longer after a start, gap or clipping.\n"
        "They move with the board's clock, which may be 2.5 % off: a narrow notch meets its line\n"
        "only on the board that recorded the baseline, at about the same temperature."
    )


def _show(shown: list[Profile]) -> None:
    from skna.board import headroom

    rows = []
    for profile in shown:
        room = headroom(profile)
        bands = ["{}-{}".format(*band) for band in (profile.iskna_band_hz, profile.tvskna_band_hz)]
        limits = [
            f"{room.range_uv:.0f}",
            f"±{room.offset_mv:.1f}",
            f"{100 * room.accumulator:.1f}",
            f"{100 * room.output:.1f}",
        ]
        rows.append([profile.name, *bands, str(len(profile.iskna_taps)), *limits, profile.hash])
    worst = ["Worst case, %\naccumulator", "\noutput"]
    output.table(["Profile", "iSKNA\nHz", "TVSKNA\nHz", "Taps", "Range\nµV", "Input\nmV", *worst, "Hash"], rows)
