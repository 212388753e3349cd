"""`tailset run`."""

from pathlib import Path
from typing import Annotated

import typer


def run(
    study: Annotated[
        str | None,
        typer.Argument(
            help="A study file, or sample, paper, simulation or desk. "
            "By default ./study.yaml if there is one, else sample."
        ),
    ] = None,
    results: Annotated[Path, typer.Option(help="The folder for all results.")] = Path("results"),
    as_of: Annotated[
        str | None, typer.Option(help="Cut the data at YYYY-MM-DD, or at the `latest` close.")
    ] = None,
    cores: Annotated[int | None, typer.Option(min=1, help="By default all there are.")] = None,
    profile: Annotated[
        str | None, typer.Option(help="Run on a cluster: slurm, or a Snakemake profile's folder.")
    ] = None,
) -> None:
    """Run a study, or bring its results up to date."""
    from contextlib import suppress

    from tailset.cli.launching import launch
    from tailset.errors import BusyError, TailsetError
    from tailset.layout import Layout
    from tailset.runs.lock import FolderLock
    from tailset.runs.summary import publish_summary
    from tailset.stages.outcome import conclude
    from tailset.stages.plan import Plan, complete
    from tailset.study.loading import load_study

    source = study or ("study.yaml" if Path("study.yaml").is_file() else "sample")
    layout = Layout(results.resolve())
    try:
        settings = complete(load_study([source], {"as_of": as_of} if as_of else {}), source)
    except TailsetError as error:
        # A scheduler that reads the summary must not take the last run's for this one's.
        with suppress(BusyError, OSError):
            if layout.summary.is_file():
                with FolderLock(layout):
                    publish_summary(layout, error)
        raise
    with FolderLock(layout) as lock:
        launch(Plan(settings, layout.root), lock, cores, profile)
        conclude(settings, layout)
