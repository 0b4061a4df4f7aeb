"""`skna export`."""

from pathlib import Path
from typing import Annotated

import typer

from skna_tools.cli import options, output


def export(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A card log, or XDF from `skna record`.")],
    out: Annotated[
        Path, typer.Option(metavar="F.xdf|F.csv|F.bdf|F_physio.tsv.gz", help="Its suffix chooses the format.")
    ],
    position: Annotated[
        bool,
        typer.Option(
            "--position", help="Export where the wearer was, too. It is personal, so by default it is left out."
        ),
    ] = False,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Convert a card log or a recording to XDF, CSV, BDF+ or BIDS."""
    from skna.live import export_recording

    written = list(map(str, export_recording(file, out, force, position)))
    if as_json:
        output.print_json({"files": written})
    else:
        print(f"Wrote {', '.join(written)}.")
