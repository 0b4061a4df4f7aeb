"""`skna study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skna.core import SknaError
from skna_tools.cli import options, output

if TYPE_CHECKING:
    from skna.studies import Summary

_ARMS = "ideal-1000, ideal-500, board-1000 or board-500; repeatable. By default all; 'reference' for none."
_SHOWN = ("iskna_mean", "tvskna1_mean", "heart_mean_rr_ms")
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

    from skna.analysis import Settings
    from skna.studies import read_manifest

    settings = Settings(resample, iskna_band, tvskna_band, method, smoothing, notch, notch_q, entropy, pdm_window)
    checked = read_manifest(manifest)

    from skna.reports import Options
    from skna.studies import run_study
    from skna_tools.firmware.bench import cost_if_built

    asked = Options(control, margin, seed, synthetic or checked.synthetic, pain_threshold)
    with output.progress("Analysing", 1) as advance:
        summary = run_study(checked, out, settings, asked, arms or (), jobs, scheduler, force, advance, cost_if_built)
    for problem in summary.problems:
        output.note(f"Warning: {problem}")
    _show(summary, out / "report.html", asked.synthetic, as_json)


def _write_example(folder: Path, seed: int, force: bool, as_json: bool) -> None:
    from skna.studies import Example, write_example

    manifest = write_example(folder, Example(seed=seed), force)
    if as_json:
        output.print_json({"manifest": str(manifest), "synthetic": True})
    else:
        print(f'Wrote a synthetic cohort. Now run: skna study "{manifest}" --out "{folder / "study"}"')


def _show(summary: "Summary", page: Path, synthetic: bool, as_json: bool) -> None:
    failed = [str(task.job.file) for task in summary.tasks if task.outcome.failure]
    cached = sum(task.cached for task in summary.tasks)
    if as_json:
        files = {"files": len(summary.tasks), "cached": cached, "failed": failed, "problems": summary.problems}
        design = {"synthetic": synthetic, "control": summary.control, "arms": summary.arms}
        output.print_json({"report": str(page), **design, **files, **summary.answer})
        return
    _show_answer(summary)
    if synthetic:
        print("The cohort is synthetic: it proves the code, not the physiology.")
    print(f"{len(summary.tasks)} files: {cached} from the cache, {len(failed)} failed. Wrote {page}, and its tables.")


def _show_answer(summary: "Summary") -> None:
    """Of the main indices: the reference's effect, and each arm's verdict."""
    others = summary.arms[1:]
    verdicts = {(row["index"], row["contrast"], row["arm"]): row["verdict"] for row in summary.answer["verdicts"]}
    rows = [
        [
            row["index"],
            row["contrast"],
            *(output.number(row[key], spec) for key, spec in _EFFECT.items()),
            *(verdicts.get((row["index"], row["contrast"], arm), "-") for arm in others),
        ]
        for row in summary.answer["effects"]
        if row["arm"] == summary.arms[0] and row["index"].partition(" ")[0] in _SHOWN
    ]
    if rows:
        headings = ["Index", "Contrast", "Subjects", "Higher", "Lower", "Cohen's d", "AUC", *others]
        output.table(headings, rows, left=(0, 1, *range(len(headings) - len(others), len(headings))))
