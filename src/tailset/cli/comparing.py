"""`tailset compare`: the confidence sets of anyone's own losses."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

#: How messages name the arguments of the Python functions, and the flags that stand for them.
_FLAGS = {
    r"\bdays=": "--days ",
    "small_sample=True": "--small-sample",
    "drop_missing=True": "--drop-missing",
}


def compare(
    losses: Annotated[Path, typer.Argument(help="A CSV, xlsx or Parquet file of losses.")],
    state: Annotated[str | None, Option(help="The column that gives each row's state.")] = None,
    csv: Annotated[bool, Option("--csv", help="Print CSV; notes go to standard error.")] = False,
    alpha: Annotated[float, Option(help="The significance level of each test.")] = 0.05,
    statistic: Annotated[str, Option(help="The test statistic: max or range.")] = "max",
    bootstrap: Annotated[str, Option(help="The kind: circular or stationary.")] = "circular",
    block: Annotated[
        str, Option(help="The block length: a number, cube-root or auto.")
    ] = "cube-root",
    replications: Annotated[int, Option(help="The number of bootstrap resamples.")] = 1000,
    small_sample: Annotated[
        bool, Option("--small-sample", help="Correct for a short or overlapping sample.")
    ] = False,
    seed: Annotated[int, Option(help="Seeds the bootstrap.")] = 0,
    days: Annotated[
        int | None, Option(help="Days until an outcome is known. The default is 1.")
    ] = None,
    min_days: Annotated[
        int, Option(help="A state with fewer rows uses the set of all rows (UC).")
    ] = 60,
    drop_missing: Annotated[
        bool, Option("--drop-missing", help="Leave out rows in which a loss is missing.")
    ] = False,
    model: Annotated[list[str] | None, Option(help="A model to keep. Repeat for each.")] = None,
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
    if days is None and file.target != "day1":
        days = TARGET_DAYS.get(file.target or "")
    try:
        rivals = StateLosses.of(file.losses, file.states, days, min_days, drop_missing)
        if file.target == "day10":  # Known after ten days, but each is one day's return.
            rivals = replace(rivals, overlap=1)
        sets = confidence_sets(
            rivals, alpha, statistic, bootstrap, block, replications, seed, small_sample
        )
    except DataError as error:
        cause = _with_flags(str(error).removeprefix("losses: "))
        raise DataError(f"{losses}: {cause}") from None
    if csv:
        output = sets.table.to_csv(index=False, lineterminator="\n")
    else:
        output = f"{sets.method}\n{sets.text()}\n"
    typer.echo(output.encode(), nl=False)  # As bytes, so that it is UTF-8 whatever the locale.
    notes = [f"Note: {note}" for note in file.notes]
    for note in [*notes, *map(sentence, sets.findings)]:
        typer.echo(_with_flags(note), err=csv)


def _with_flags(message: str) -> str:
    for argument, flag in _FLAGS.items():
        message = re.sub(argument, flag, message)
    return message
