"""`tailset run`."""

import gc
import os
from pathlib import Path
from typing import Annotated

import typer


def run(
    study: Annotated[
        str | None,
        typer.Argument(
            help="A study file, a file or folder of prices, or a bundled study: sample, paper, "
            "simulation, desk, fund or multi-asset. The default is ./study.yaml if it exists, "
            "and otherwise sample."
        ),
    ] = None,
    results: Annotated[Path, typer.Option(help="The folder for all results.")] = Path("results"),
    as_of: Annotated[
        str | None, typer.Option(help="Use data up to this day: YYYY-MM-DD, or `latest`.")
    ] = None,
    cores: Annotated[
        int | None, typer.Option(min=1, help="How many cores to use. The default is all.")
    ] = None,
    profile: Annotated[
        str | None, typer.Option(help="Run on a cluster: slurm, or a Snakemake profile's folder.")
    ] = None,
) -> None:
    """Run a study, or bring its results up to date. A breached limit gives exit code 9."""
    # This process only imports and schedules. It makes little garbage, and needs no BLAS threads.
    gc.set_threshold(2_000_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from tailset.runner.ending import conclude
    from tailset.runner.launch import run_study
    from tailset.storage.layout import Layout

    source = study or ("study.yaml" if Path("study.yaml").is_file() else "sample")
    settings = run_study(source, results, as_of, cores, profile)
    exit_code = conclude(settings, Layout(results.resolve()))
    gc.freeze()  # Or Python would scan all that was imported once more, on its way out.
    raise typer.Exit(exit_code)
