"""`skna demo`."""

from pathlib import Path
from typing import Annotated

import typer

from skna.io import unused
from skna_tools.cli import options, output, validate


def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the files. By default a new one, skna-demo.")
    ] = None,
    rate: options.Rate = None,
    force: options.Force = False,
) -> None:
    """Show the whole path on a synthetic ECG with known bursts."""
    from skna.reports import write_demo

    result = write_demo(out or unused(Path("skna-demo")), rate, force)
    print("A synthetic ECG, through a model of the ADS1299 and the board's own fixed-point chain.")
    print(result.validation["description"], end="\n\n")
    output.table(
        ["Burst", "True size\n× rest", "iSKNA\n× rest", "TVSKNA\n× rest"],
        [
            [f"{burst.start_s:g}-{burst.end_s:g} s", *(f"{level:.1f}" for level in (burst.level, *levels))]
            for burst, levels in result.bursts
        ],
    )
    print()
    validate.show(result.validation)
    print("Wrote", ", ".join(map(str, result.files)))
    raise typer.Exit(0 if result.validation["passed"] else 1)
