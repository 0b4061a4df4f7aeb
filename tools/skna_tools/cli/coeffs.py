"""`skna coeffs`."""

from pathlib import Path
from typing import Annotated

import typer

import skna_coeffs
from skna._errors import SknaError
from skna._files import check_writable
from skna_coeffs import Profile
from skna_tools.cli import options, output

_Band = Annotated[tuple[int, int] | None, typer.Option(metavar="LOW HIGH", help="In Hz. By default, that of the rate.")]


def coeffs(
    check: Annotated[bool, typer.Option("--check", help="Fail if a shipped profile is stale.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="F.json", help="Design your own profile into this file.")] = None,
    rate: Annotated[int | None, typer.Option(metavar="1000|500", help="The board's rate. By default 1000.")] = None,
    iskna_band: _Band = None,
    tvskna_band: _Band = None,
    gain: Annotated[int | None, typer.Option(help="The converter's gain. By default 24.")] = None,
    range_uv: Annotated[
        int | None,
        typer.Option("--range", metavar="UV", help="The largest amplitude in band. By default 300."),
    ] = None,
    taps: Annotated[int | None, typer.Option(help="31, 35, ... 255. By default, what the bands need.")] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="F.png", help="Draw the responses. With --out, by default beside it."),
    ] = None,
    force: options.Force = False,
) -> None:
    """Design a profile, or renew or check the shipped ones."""
    from skna_tools import design, figures, profiles

    asked = {
        "iskna_band_hz": iskna_band,
        "tvskna_band_hz": tvskna_band,
        "gain": gain,
        "range_uv": range_uv,
        "taps": taps,
    }
    settings = {name: value for name, value in asked.items() if value is not None}
    if check and (out or rate or settings):
        raise SknaError("--check is for the shipped profiles. Check your own with `skna validate --profile`.")
    if not out and (rate or settings):
        raise SknaError("Your profile needs a file of its own. Add --out NAME.json.")
    if out and out.suffix != ".json":
        raise SknaError(f"A profile is a .json file. Give --out {out.stem}.json.")
    plot = plot or (out and out.with_suffix(".png"))
    for path in filter(None, (out, plot)):
        check_writable(path, force)
    if plot:
        figures.check_format(plot)

    if out:
        shown = [design.design(design.Spec.for_rate(1000 if rate is None else rate, **settings), out.stem).profile]
        changed = {out: shown[0]}
    else:
        changed = profiles.stale()
        if check and changed:
            print("Stale:", ", ".join(path.name for path in changed) + ". Run `skna coeffs` to renew them.")
            raise typer.Exit(1)
    for path, profile in changed.items():
        profiles.save(profile, path)
    if not out:
        shown = [skna_coeffs.load(name) for name in design.shipped_specs()]
    _show(shown)
    if plot:
        figures.save(figures.responses(shown), plot)
    written = [*changed, *([plot] if plot else [])]
    print("Wrote " + ", ".join(map(str, written)) if written else "The shipped profiles are up to date.")


def _show(shown: list[Profile]) -> None:
    from skna_tools.profiles import headroom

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
