"""Arguments that several commands share."""

import enum
from pathlib import Path
from typing import Annotated

import typer


class KernelName(enum.StrEnum):
    CMSIS = "cmsis"
    ARM = "arm"
    VIPER = "viper"


File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="A recording: XDF, CSV, BIDS, WFDB, EDF, BDF, BrainVision, AcqKnowledge, LabChart text, OpenSignals, "
        "OpenBCI, WAV, .mat or .npy.",
    ),
]
Fs = Annotated[float | None, typer.Option(metavar="HZ", help="The file's sample rate, if it states none.")]
Unit = Annotated[
    str | None,
    typer.Option(metavar="V|mV|uV", help="The file's unit, if it states none; or the size of one step, as 0.5uV."),
]
Channels = Annotated[
    list[str] | None,
    typer.Option("--channel", metavar="NAME_OR_INDEX", help="From 0; repeatable. By default, every voltage."),
]
Rate = Annotated[
    int | None,
    typer.Option(metavar="1000|500|4000", help="The board's rate. By default 1000, or 500 for a slower file."),
]
ProfileName = Annotated[
    str | None, typer.Option("--profile", metavar="NAME_OR_FILE", help="Other bands: see `skna coeffs`.")
]
Kernels = Annotated[KernelName, typer.Option(help="The back end. All give the same integers.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]
DEVICE_HELP = "serial[:PORT], ble[:NAME], sim or sim-ble. By default, the one board on USB."
BoardRate = Annotated[int | None, typer.Option("--rate", metavar="1000|500|4000", help="By default 1000.")]
Device = Annotated[str, typer.Option(metavar="DEVICE", help=DEVICE_HELP)]
SimFaults = Annotated[
    list[str] | None,
    typer.Option("--sim-fault", metavar="FAULT", help="Such as drift=0.02, dropout=AT:SECONDS or stall=AT:SECONDS."),
]

# The method, in `analyze` and `study` alike.
Band = Annotated[tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="In Hz. By default, the rate's.")]
Method = Annotated[str, typer.Option(metavar="analytic|vfcdm", help="Of TVSKNA. VFCDM is patented.")]
Smoothing = Annotated[str, typer.Option(metavar="mean|leaky", help="Of iSKNA, over 100 ms.")]
Notch = Annotated[bool, typer.Option(help="Remove narrow lines.")]
NotchQ = Annotated[float | None, typer.Option(metavar="Q", help="The papers use 30. By default, 1 Hz wide.")]
Entropy = Annotated[str, typer.Option(metavar="basic|sweep|none", help="Sweep tries each m and r.")]
Ectopic = Annotated[
    str, typer.Option(metavar="adaptive|paper|none", help="Which intervals HRV removes. The paper's rule is 20 %.")
]
PdmWindow = Annotated[int, typer.Option(metavar="S", help="Of the principal dynamic modes.")]
