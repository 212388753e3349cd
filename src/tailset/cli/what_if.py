"""`tailset what-if`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailset.core.errors import StudyError
from tailset.core.hints import nearest

if TYPE_CHECKING:
    from tailset.study.portfolios import Portfolio


def what_if(
    results: Annotated[Path, typer.Argument(help="A results folder, or a run in its archive.")],
    trade: Annotated[
        list[str],
        typer.Option(
            metavar="ASSET=VALUE",
            help="The value to buy, in the portfolio's currency; negative to sell. For a future, "
            "forward or sensitivity, the exposure. Repeat it.",
        ),
    ],
    more: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    portfolio: Annotated[str | None, typer.Option(help="Needed if there are several.")] = None,
    currency: Annotated[
        str | None, typer.Option(help="Of the prices of an asset that is new to the books.")
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print figure,before,after.")] = False,
) -> None:
    """Show what trades at the last close would do to ES, stressed ES and IMCC."""
    from tailset.analysis.books import trades as book_trades
    from tailset.archive.inputs import read_table
    from tailset.archive.manifest import locate, software
    from tailset.report.wording import FIGURE_HEADINGS
    from tailset.runner.book_runs import load_book_run

    trades, folder = _trades([*trade, *(more or [])]), locate(results)
    run = load_book_run(folder)
    chosen = _chosen(run.study.portfolios, portfolio, results)
    if run.tables["risk"].empty:
        raise StudyError(f"{results}: an earlier tailset made this run. Run its study again.")
    periods = read_table(folder, "stress_periods")
    table, notes = book_trades.what_if(run, chosen, trades, currency, periods)
    if run.software != software()["source_digest"]:
        notes.append(
            "tailset has changed since this run. Run the study again to compare like with like."
        )
    if csv:
        typer.echo(table.to_csv(index=False, lineterminator="\n"), nl=False)
    else:
        unit = f", in {run.currency(chosen.name)}" if run.currency(chosen.name) else ""
        typer.echo(f"{chosen.name} at the close of {run.origin(chosen.name):%Y-%m-%d}{unit}")
        typer.echo(f"{'':20}{'before':>16}{'after':>16}{'change':>16}")
        for name, before, after in table.set_index("figure").rename(FIGURE_HEADINGS).itertuples():
            typer.echo(f"{name:20}{before:16,.2f}{after:16,.2f}{after - before:+z16,.2f}")
    for note in notes:
        typer.echo(f"Note: {note}", err=True)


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


def _chosen(portfolios: list["Portfolio"], name: str | None, results: Path) -> "Portfolio":
    by_name = {portfolio.name: portfolio for portfolio in portfolios}
    if not by_name:
        raise StudyError(f"{results}: its study has no portfolio. Add one under `portfolios`.")
    if name is None and len(by_name) == 1:
        return portfolios[0]
    if name not in by_name:
        hint = nearest(name, by_name) if name else ""
        raise StudyError(f"--portfolio: name one of {', '.join(by_name)}. {hint}".rstrip())
    return by_name[name]
