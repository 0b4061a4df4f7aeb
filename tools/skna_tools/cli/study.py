"""`skna study`."""

import shutil
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

import skna
from skna.core import SknaError
from skna_tools.cli import options, output
from skna_tools.cli.interruption import interruptible

_MANIFEST = (
    "A CSV file with a row for each segment, and the columns subject, file, condition, start_s and end_s (a channel "
    "in it counts from 0). Or a folder of recordings whose markers name the conditions."
)
_PRIMARY = (
    "The index that the conclusion rests on. Name it before you look at any result. By default "
    "tvskna1_heart_free_mean, if the files can give it."
)
_CONTROL = "The condition that the others are compared with. By default 'baseline' or 'rest', or else the first."
_MARGIN = (
    "How much of the area under the ROC curve (AUC) a lower rate may lose, and still be judged good enough. "
    "An AUC runs from 0.5 for chance to 1 for perfect separation."
)
_NORMALIZE = (
    "Put amplitudes on each subject's own scale: 'variance' divides by the band's SD over the recording, and "
    "'baseline' by the mean of the first control segment."
)
_ARMS = (
    "Try only this way of lowering the rate: ideal-1000, ideal-500, board-1000 or board-500. Repeat it for several. "
    "By default all are tried; 'reference' tries none."
)
_PAIN = "A pain score from this up counts as clinically significant, in the manifest's column 'pain'."
_SEED = "Seeds the random numbers: the modelled converter's noise, the resampling of subjects, and --example."
_RESAMPLE = "Analyse the recordings themselves at this rate. By default their own, or 4000 for faster ones."
_JOBS = "How many files to work on at once. By default, one for each core."
_CONDITIONS = (
    ("condition", "Condition", "s"),
    ("heart_rate_bpm", "Heart rate/min", ".1f"),
    ("muscle_level", "Muscle level", ".2f"),
    ("muscle_share", "Time with muscle", ".0%"),
    ("line_share", "Power in lines", ".0%"),
    ("motion_share", "Time moving", ".0%"),
)


def study(
    manifest: Annotated[Path | None, typer.Argument(metavar="MANIFEST", help=_MANIFEST)] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder to write report.html and the tables into.")
    ] = None,
    example: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a made-up cohort and its manifest to try, and stop.")
    ] = None,
    primary: Annotated[str | None, typer.Option(metavar="INDEX", help=_PRIMARY)] = None,
    control: Annotated[str | None, typer.Option(metavar="CONDITION", help=_CONTROL)] = None,
    margin: Annotated[float, typer.Option(metavar="AUC", help=_MARGIN)] = 0.05,
    normalize: Annotated[str, typer.Option(metavar="none|variance|baseline", help=_NORMALIZE)] = "none",
    pain_threshold: Annotated[float, typer.Option(metavar="SCORE", help=_PAIN)] = 4,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help=_SEED)] = 0,
    synthetic: Annotated[
        bool, typer.Option("--synthetic", help="Have the report say that the recordings are made up.")
    ] = False,
    arms: Annotated[list[str] | None, typer.Option("--arm", metavar="ARM", help=_ARMS)] = None,
    resample: Annotated[float | None, typer.Option(metavar="HZ", help=_RESAMPLE)] = None,
    iskna_band: options.Band = None,
    tvskna_band: options.Band = None,
    method: options.Method = "analytic",
    smoothing: options.Smoothing = "mean",
    notch: options.Notch = True,
    notch_q: options.NotchQ = None,
    entropy: options.Entropy = "basic",
    pdm_window: options.PdmWindow = 300,
    ectopic: options.Ectopic = "adaptive",
    jobs: Annotated[int | None, typer.Option(min=1, metavar="N", help=_JOBS)] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Work on the Dask cluster whose scheduler has this address.")
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Find whether 1 kHz or 500 Hz would suffice for a study."""
    if example and not (manifest or out):
        _write_example(example, seed, force, as_json)
        return
    if example or not (manifest and out):
        raise SknaError("Give a MANIFEST and --out DIR; or only --example DIR, for a cohort to try.")

    resume = "Run the same command again to resume: the files that are done are kept."
    with interruptible(resume), output.progress("Analysing", 1) as advance:
        from skna_tools.firmware.bench import cost_if_built

        result = skna.run_study(
            manifest,
            primary=primary,
            control=control,
            arm=arms or (),
            margin=margin,
            normalize=normalize,
            pain_threshold=pain_threshold,
            seed=seed,
            synthetic=synthetic,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            force=force,
            progress=advance,
            cpu_cost=cost_if_built,
            resample=resample,
            iskna_band=iskna_band,
            tvskna_band=tvskna_band,
            method=method,
            smoothing=smoothing,
            notch=notch,
            notch_q=notch_q,
            entropy=entropy,
            pdm_window=pdm_window,
            ectopic=ectopic,
        )
    _show(result.summary, out / "report.html", as_json)


def _write_example(folder: Path, seed: int, force: bool, as_json: bool) -> None:
    from skna.studies import Example, write_example

    manifest = write_example(folder, Example(seed=seed), force)
    if as_json:
        output.print_json({"manifest": str(manifest), "synthetic": True})
    else:
        print(f'Wrote a synthetic cohort. Now run: skna study "{manifest}" --out "{folder / "study"}"')


def _show(summary: dict[str, Any], page: Path, as_json: bool) -> None:
    if as_json:
        output.print_json({"report": str(page), **summary})
        return
    conclusion = summary["conclusion"]
    print(*map(_wrapped, conclusion["sentences"]), "", sep="\n")
    if details := [line for task in conclusion["tasks"] if task["rates"] for line in _lines_on(task)]:
        print(*map(_wrapped, details), "", sep="\n")
    synthetic = ["The cohort is synthetic: it proves the code, not the physiology."] * summary["synthetic"]
    print(*map(_wrapped, conclusion["basis"] + synthetic), "", sep="\n")
    output.records(summary["conditions"], _CONDITIONS)
    counts = f"{summary['files']} files: {summary['cached']} from the cache, {len(summary['failed'])} failed."
    print(f"{counts} Wrote {page} and its tables, which have every index.")


def _lines_on(task: dict[str, Any]) -> list[str]:
    rates = [f"  At {rate['rate']}: {rate['answer']}. {rate['text']}" for rate in task["rates"]]
    return [f"{task['task']}: {task['effect']}", *rates]


def _wrapped(text: str) -> str:
    width = min(shutil.get_terminal_size().columns, 120)
    return textwrap.fill(output.printable(text), width, subsequent_indent="    ", break_on_hyphens=False)
