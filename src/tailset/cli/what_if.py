"""`tailset what-if`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailset.core.errors import StudyError

if TYPE_CHECKING:
    import pandas as pd


def what_if(
    results: Annotated[Path, typer.Argument(help="A results folder, or a run in its archive.")],
    trade: Annotated[
        list[str],
        typer.Option(
            metavar="ASSET=VALUE",
            help="The value to buy, in the portfolio's currency; negative to sell. For a future, "
            "forward or sensitivity, give the exposure. Repeat for each trade.",
        ),
    ],
    more: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    portfolio: Annotated[str | None, typer.Option(help="Needed if the study has several.")] = None,
    currency: Annotated[
        str | None,
        typer.Option(help="The currency of the prices of an asset that no portfolio holds yet."),
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print figure,before,after.")] = False,
) -> None:
    """Show what trades at the last close would do to ES, stressed ES, IMCC and the limits."""
    from tailset.analysis.books.trades import effect_of, traded_book
    from tailset.analysis.scenarios.traded_limits import limits_after
    from tailset.archive.inputs import read_input, read_table
    from tailset.archive.manifest import locate, software
    from tailset.runner.book_runs import load_book_run
    from tailset.runner.stress_questions import portfolios_named

    trades, folder = _trades([*trade, *(more or [])]), locate(results)
    run = load_book_run(folder)
    chosen, *others = portfolios_named(run.study, portfolio, results)
    if others:
        raise StudyError(f"--portfolio: name one of {', '.join(run.study.portfolio_names)}.")
    if run.tables["risk"].empty:
        raise StudyError(
            f"{results}: an earlier version of tailset made this run. Run its study again."
        )
    after = traded_book(run, chosen, trades, currency)
    effect = effect_of(run, after, read_table(folder, "stress_periods"))
    notes, limits = effect.notes, None
    if chosen.limits:
        before, weights = read_table(folder, "limits"), read_input(folder, "benchmarks")
        limits, doubts = limits_after(run, chosen, effect, before, weights)
        notes += doubts
    if run.software != software()["source_digest"]:
        notes.append(
            "This run was made by another version of tailset, so part of the change may not come "
            "from the trades. Run the study again first."
        )
    if csv:
        _print_csv(effect.table, limits)
    else:
        unit = f", in {run.currency(chosen.name)}" if run.currency(chosen.name) else ""
        typer.echo(f"{chosen.name} at the close of {run.origin(chosen.name):%Y-%m-%d}{unit}")
        _print_figures(effect.table)
        if limits is not None:
            _print_limits(limits)
    for note in notes:
        typer.echo(f"Note: {note}", err=True)


def _print_csv(figures: "pd.DataFrame", limits: "pd.DataFrame | None") -> None:
    import pandas as pd

    if limits is not None:
        figures = pd.concat([figures, limits.assign(figure="limit: " + limits["figure"])])
    typer.echo(figures.to_csv(index=False, lineterminator="\n"), nl=False)


def _print_figures(figures: "pd.DataFrame") -> None:
    from tailset.report.wording import FIGURE_HEADINGS

    typer.echo(f"{'':20}{'before':>16}{'after':>16}{'change':>16}")
    for name, before, after in figures.set_index("figure").rename(FIGURE_HEADINGS).itertuples():
        typer.echo(f"{name:20}{before:16,.2f}{after:16,.2f}{after - before:+z16,.2f}")


def _print_limits(limits: "pd.DataFrame") -> None:
    width = max(20, *limits["figure"].str.len())
    typer.echo(f"\n{'Limits':{width}}{'before':>16}{'after':>16}{'max':>16}  status")
    for row in limits.itertuples():
        status = row.status
        if row.status_before != row.status:
            status += f" (was {row.status_before})"
        amounts = f"{row.before:16,.2f}{row.after:16,.2f}{row.max:16,.2f}"
        typer.echo(f"{row.figure:{width}}{amounts}  {status}")
    is_new = (limits["status"] == "breached") & (limits["status_before"] != "breached")
    if is_new.any():
        typer.echo(f"The trades would breach: {'; '.join(limits['figure'][is_new])}.")
    else:
        typer.echo("The trades cause no new breach.")


def _trades(texts: list[str]) -> dict[str, float]:
    trades: dict[str, float] = {}
    for text in texts:
        asset, _, amount = text.rpartition("=")
        try:
            value = float(amount)
        except ValueError:
            value = math.nan
        if not asset.strip() or not math.isfinite(value):
            raise StudyError(
                f"--trade: '{text}' is not ASSET=VALUE. Write the value without separators, as in "
                "KO=250000 or KO=-2.5e5."
            )
        trades[asset.strip()] = trades.get(asset.strip(), 0) + value
    return trades
