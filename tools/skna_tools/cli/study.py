"""`skna study`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import skna
from skna.core import SknaError
from skna_tools.cli import options, output
from skna_tools.cli.interruption import interruptible

_ARMS = "ideal-1000, ideal-500, board-1000 or board-500; repeatable. By default all; 'reference' for none."
_SHOWN = ("iskna_heart_free_mean", "tvskna1_heart_free_mean", "iskna_mean", "tvskna1_mean", "heart_mean_rr_ms")
_CONDITIONS = (
    ("condition", "Condition", "s"),
    ("heart_rate_bpm", "Heart rate/min", ".1f"),
    ("muscle_level", "Muscle level", ".2f"),
    ("muscle_share", "Time with muscle", ".0%"),
    ("line_share", "Power in lines", ".0%"),
)
_EFFECT = {"subjects": "d", "higher": "d", "lower": "d", "cohens_d": ".2f", "auc": ".3f"}


def study(
    manifest: Annotated[
        Path | None, typer.Argument(metavar="MANIFEST", help="A CSV file: subject, file, condition, start_s, end_s.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where report.html and the tables go.")] = None,
    example: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Only write a synthetic cohort and its manifest.")
    ] = None,
    control: Annotated[
        str | None, typer.Option(metavar="CONDITION", help="By default 'baseline' or 'rest', or else the first.")
    ] = None,
    margin: Annotated[float, typer.Option(metavar="AUC", help="The loss of AUC that still holds.")] = 0.05,
    pain_threshold: Annotated[float, typer.Option(metavar="SCORE", help="Divides the pain groups.")] = 4,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Of converter noise and the bootstrap.")] = 0,
    synthetic: Annotated[bool, typer.Option("--synthetic", help="Have the report say the data are made up.")] = False,
    arms: Annotated[list[str] | None, typer.Option("--arm", metavar="ARM", help=_ARMS)] = None,
    resample: Annotated[
        float | None, typer.Option(metavar="HZ", help="The reference's rate. By default 4000, for a faster file.")
    ] = None,
    iskna_band: options.Band = None,
    tvskna_band: options.Band = None,
    method: options.Method = "analytic",
    smoothing: options.Smoothing = "mean",
    notch: options.Notch = True,
    notch_q: options.NotchQ = None,
    entropy: options.Entropy = "basic",
    pdm_window: options.PdmWindow = 300,
    ectopic: options.Ectopic = "adaptive",
    jobs: Annotated[int | None, typer.Option(min=1, metavar="N", help="Files at once. By default, one a core.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Find whether a wearable at 1 kHz or 500 Hz would reach a study's conclusions."""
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
            control=control,
            arm=arms or (),
            margin=margin,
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
    _show_answer(summary)
    _show_confounds(summary)
    if summary["synthetic"]:
        print("The cohort is synthetic: it proves the code, not the physiology.")
    counts = f"{summary['files']} files: {summary['cached']} from the cache, {len(summary['failed'])} failed."
    print(f"{counts} Wrote {page}, and its tables.")


def _show_answer(summary: dict[str, Any]) -> None:
    """Of the main indices: the reference's effect, and each arm's verdict."""
    others = summary["arms"][1:]
    verdicts = {(row["index"], row["contrast"], row["arm"]): row["verdict"] for row in summary["verdicts"]}
    rows = [
        [
            row["index"],
            row["contrast"],
            *(output.number(row[key], spec) for key, spec in _EFFECT.items()),
            *(verdicts.get((row["index"], row["contrast"], arm), "-") for arm in others),
        ]
        for row in summary["effects"]
        if row["arm"] == summary["arms"][0] and _is_shown(row)
    ]
    if rows:
        headings = ["Index", "Contrast", "Subjects", "Higher", "Lower", "Cohen's d", "AUC", *others]
        output.table(headings, rows, left=(0, 1, *range(len(headings) - len(others), len(headings))))


def _show_confounds(summary: dict[str, Any]) -> None:
    print()
    output.records(summary["conditions"], _CONDITIONS)
    for row in filter(_is_shown, summary["effects"]):
        if row["confounded"]:
            print(
                output.printable(f"Confounded: {row['index']}, {row['contrast']}, {row['arm']}: {row['confounded']}.")
            )


def _is_shown(row: dict[str, Any]) -> bool:
    return row["index"].partition(" ")[0] in _SHOWN
