"""The `skna` command. Each command imports its work when it runs, so that `--help` answers at once."""

import sys
import warnings

import typer

from skna.core import SknaError, SknaWarning
from skna.io import lacks_memory
from skna_coeffs import ProfileError
from skna_tools.cli import (
    analyze,
    bench,
    coeffs,
    demo,
    doctor,
    export,
    firmware,
    info,
    output,
    record,
    run,
    scan,
    study,
    validate,
    view,
)

app = typer.Typer(
    help="Skin sympathetic nerve activity (SKNA) on a wearable. A research tool, not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    demo.demo,
    info.info,
    run.run,
    validate.validate,
    analyze.analyze,
    study.study,
    firmware.flash,
    doctor.doctor,
    scan.scan,
    view.view,
    record.record,
    export.export,
    firmware.build,
    coeffs.coeffs,
    bench.bench,
):
    app.command()(_command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        print(metadata.version("skna-wearable"))
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Show the version and exit."),
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0; 1 for a failed check; or 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy console may lack µ
    with warnings.catch_warnings():
        warnings.simplefilter("default", SknaWarning)
        warnings.showwarning = lambda message, *_, **__: output.note(f"Warning: {message}")
        try:
            app(arguments, prog_name="skna")
        except Exception as error:
            if not (message := _explain(error)):
                raise
            output.note(f"Error: {message}")
            sys.exit(2)


def _explain(error: Exception) -> str | None:
    """None for a fault of ours, which keeps its traceback."""
    if isinstance(error, SknaError | ProfileError):
        return str(error)
    if lacks_memory(error):
        return (
            "There is not enough memory. Close other programs, raise the job's limit on memory, "
            "or work on fewer channels or a shorter part."
        )
    if isinstance(error, OSError):
        return f"{error}. Check the path, its permissions and the free space."
    return None
