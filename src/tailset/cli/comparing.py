"""`tailset compare`: the confidence sets of anyone's own losses."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

_FLAG = "small_sample=True", "--small-sample"


def compare(
    losses: Annotated[Path, typer.Argument(help="A CSV, xlsx or Parquet file of losses.")],
    state: Annotated[str | None, Option(help="The column that gives each row's state.")] = None,
    csv: Annotated[bool, Option("--csv", help="Print CSV; notes go to standard error.")] = False,
    alpha: Annotated[float, Option(help="The level of each test.")] = 0.05,
    statistic: Annotated[str, Option(help="max or range.")] = "max",
    bootstrap: Annotated[str, Option(help="circular or stationary.")] = "circular",
    block: Annotated[str, Option(help="A block length, cube-root or auto.")] = "cube-root",
    replications: Annotated[int, Option(help="Bootstrap resamples.")] = 1000,
    small_sample: Annotated[
        bool, Option("--small-sample", help="Correct for a short or overlapping sample.")
    ] = False,
    seed: Annotated[int, Option(help="Seeds the bootstrap.")] = 0,
    days: Annotated[int | None, Option(help="Days until an outcome is known; else 1.")] = None,
    min_days: Annotated[int, Option(help="A state with fewer rows takes the set of UC.")] = 60,
    drop_missing: Annotated[
        bool, Option("--drop-missing", help="Leave out rows in which a loss is missing.")
    ] = False,
    model: Annotated[list[str] | None, Option(help="Only this model; give it for each.")] = None,
    target: Annotated[str | None, Option(help="The target, in a file that has several.")] = None,
    sheet: Annotated[str | None, Option(help="A workbook's sheet.")] = None,
) -> None:
    """Find the best models, over all rows (UC) and in each state.

    The file has a row per day and a column per model. A lower loss is better.
    """
    from tailset.api.display import sentence
    from tailset.api.loss_files import read_losses
    from tailset.api.selecting import confidence_sets
    from tailset.api.state_losses import StateLosses
    from tailset.core.conventions import TARGET_DAYS
    from tailset.core.errors import DataError

    file = read_losses(losses, state, model or [], target, sheet)
    of_target = TARGET_DAYS.get(file.target or "", 1)
    known_after = of_target if days is None and of_target > 1 else days
    try:
        rivals = StateLosses.of(file.losses, file.states, known_after, min_days, drop_missing)
        if file.target == "day10":  # Known after ten days, but each is one day's return.
            rivals = replace(rivals, overlap=1)
        sets = confidence_sets(
            rivals, alpha, statistic, bootstrap, block, replications, seed, small_sample
        )
    except DataError as error:
        cause = str(error).removeprefix("losses: ").replace("drop_missing=True", "--drop-missing")
        raise DataError(f"{losses}: {cause}") from None
    table = sets.table.to_csv(index=False, lineterminator="\n")
    # As bytes, so that the output is UTF-8 whatever the locale.
    typer.echo((table if csv else f"{sets.method}\n{sets.text()}\n").encode(), nl=False)
    for note in [*(f"Note: {note}" for note in file.notes), *map(sentence, sets.findings)]:
        typer.echo(re.sub(r"\bdays=", "--days ", note).replace(*_FLAG), err=csv)
