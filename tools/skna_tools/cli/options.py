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
    typer.Option(
        "--channel",
        metavar="NAME_OR_INDEX",
        help="Use this channel of the file, by its name or its index from 0, as `skna info` lists them. "
        "Repeat it for several. By default, every voltage is used.",
    ),
]
Rate = Annotated[
    int | None,
    typer.Option(
        metavar="1000|500|4000",
        help="The sample rate of the modelled board, in Hz. By default 1000, or 500 if the file is slower than that.",
    ),
]
ProfileName = Annotated[
    str | None,
    typer.Option(
        "--profile",
        metavar="NAME_OR_FILE",
        help="Use other bands or notches: a profile that `skna coeffs --check` lists, or a file from `skna coeffs`.",
    ),
]
Kernels = Annotated[
    KernelName,
    typer.Option(
        help="Which code does the board's arithmetic: CMSIS-DSP on this computer, ARM machine code in an emulator, "
        "or MicroPython's viper. All give the same integers."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]
DEVICE_HELP = (
    "The board: serial[:PORT] over USB, ble[:NAME] over Bluetooth, or a simulated one, sim or sim-ble. "
    "By default, the one board on USB."
)
BoardRate = Annotated[
    int | None, typer.Option("--rate", metavar="1000|500|4000", help="The board's sample rate, in Hz. By default 1000.")
]
Device = Annotated[str, typer.Option(metavar="DEVICE", help=DEVICE_HELP)]
SimFaults = Annotated[
    list[str] | None,
    typer.Option(
        "--sim-fault",
        metavar="FAULT",
        help="Give a simulated board a fault, such as drift=0.02, dropout=AT:SECONDS or stall=AT:SECONDS. "
        "Repeat it for several.",
    ),
]

# The method, in `analyze` and `study` alike.
Band = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="LOW HIGH", help="The edges of this band, in Hz. By default they follow the sample rate."),
]
Method = Annotated[
    str,
    typer.Option(
        metavar="analytic|vfcdm",
        help="How TVSKNA is computed: in a fixed band, as on the board, or by the papers' patented demodulation.",
    ),
]
Smoothing = Annotated[
    str,
    typer.Option(
        metavar="mean|leaky", help="How iSKNA is smoothed over 100 ms: by a moving mean or a leaky integrator."
    ),
]
Notch = Annotated[bool, typer.Option(help="Find narrow lines of interference, and filter them out.")]
NotchQ = Annotated[
    float | None,
    typer.Option(
        metavar="Q", help="Make each notch as wide as its frequency over Q; the papers use 30. By default it is 1 Hz."
    ),
]
Entropy = Annotated[
    str,
    typer.Option(
        metavar="basic|sweep|none",
        help="Which entropies to compute. 'sweep' tries each template length m and tolerance r, and adds the "
        "secondary measures of complexity, which takes longer.",
    ),
]
Ectopic = Annotated[
    str,
    typer.Option(
        metavar="adaptive|paper|none",
        help="Which beats are left out of heart rate variability: those that are early, missed or extra for their "
        "neighbourhood; those whose interval changes by over 20 %, as in the paper; or none.",
    ),
]
PdmWindow = Annotated[
    int, typer.Option(metavar="S", help="The length of each window of the principal dynamic modes, in seconds.")
]
