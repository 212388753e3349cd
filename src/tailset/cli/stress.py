"""`tailset stress`."""

from pathlib import Path
from typing import Annotated

import typer

from tailset.core.errors import StudyError


def stress(
    results: Annotated[Path, typer.Argument(help="A results folder, or a run in its archive.")],
    more: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    shock: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=MOVE",
            help="An asset, factor, pair, curve, tenor or `market`, as in SPY=-20% or 'USD "
            "2Y=+150bp'. Repeat for each shock.",
        ),
    ] = None,
    others: Annotated[
        str,
        typer.Option(
            metavar="follow|still", help="Factors without a shock follow the shocks, or stay still."
        ),
    ] = "follow",
    period: Annotated[
        list[str] | None,
        typer.Option(metavar="START:END", help="A period to replay, or a scenario's name."),
    ] = None,
    loss: Annotated[
        str | None,
        typer.Option(
            metavar="10%", help="Find the moves that lose this amount, or this share of net value."
        ),
    ] = None,
    portfolio: Annotated[
        str | None, typer.Option(help="Only this portfolio. The default is all.")
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print portfolio,scenario,profit.")] = False,
) -> None:
    """Show the book's P&L under shocks or in a past period, or find what causes a given loss."""
    import pandas as pd

    from tailset.report.stress_answers import answer_text
    from tailset.runner.stress_questions import Question, ask

    shocks = _shocks([*(shock or []), *(more or [])])
    answers = ask(results, Question(shocks, period or [], loss, others, portfolio))
    if csv:
        table = pd.concat(answer.table for answer in answers)
        if loss is None:
            table = table[["portfolio", "scenario", "profit"]]
        typer.echo(table.to_csv(index=False, lineterminator="\n"), nl=False)
    else:
        typer.echo("\n\n".join(map(answer_text, answers)))
    for answer in answers:
        for finding in answer.findings:
            label = finding.severity.capitalize()
            typer.echo(f"{label}: {finding.subject}: {finding.detail}", err=True)


def _shocks(texts: list[str]) -> dict[str, str]:
    shocks = {}
    for text in texts:
        name, _, move = text.rpartition("=")
        name = name.strip()
        if not name:
            raise StudyError(
                f"--shock: '{text}' is not NAME=MOVE. Write it as SPY=-20%, and put a name with a "
                "space in quotes, as in 'USD 2Y=+150bp'."
            )
        if name in shocks:
            raise StudyError(f"--shock: {name} is shocked twice. Keep one of its shocks.")
        shocks[name] = move.strip()
    return shocks
