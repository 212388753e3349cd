"""The answer to a stress question as text."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tailset.analysis.scenarios.questions import Answer

#: With more scenarios than this, only their totals are shown.
_MOST_IN_DETAIL = 3
_MOST_MOVES = 24
_MOST_POSITIONS = 10
_OTHERS = {"follow": "the other factors follow", "still": "the other factors do not move"}


def answer_text(answer: Answer) -> str:
    """Without its findings."""
    net_value = f"{_money(answer.net_value, answer)} {answer.currency}".rstrip()
    heading = f"{answer.portfolio} at the close of {answer.origin:%Y-%m-%d}: net value {net_value}"
    if answer.loss is not None:
        parts = _reverse(answer, answer.loss)
    elif answer.table.empty:
        parts = ["The data covers none of the built-in scenarios. Ask for a period or a shock."]
    elif len(answer.table) > _MOST_IN_DETAIL:
        parts = [_totals(answer)]
    else:
        parts = [part for _, row in answer.table.iterrows() for part in _in_detail(answer, row)]
    return "\n\n".join([heading, *parts])


def _totals(answer: Answer) -> str:
    table = answer.table.sort_values("profit", kind="stable")
    columns = {
        "Scenario": table["scenario"],
        "P&L": [_money(profit, answer, "+") for profit in table["profit"]],
        "Of net value": [_move(percent, "%") for percent in table["percent"]],
        "Exposure estimated": [f"{share:.0%}" for share in table["estimated"]],
    }
    return _laid_out(pd.DataFrame(columns))


def _in_detail(answer: Answer, row: pd.Series) -> Iterator[str]:
    name = row["scenario"]
    title = f"{name} ({_OTHERS[row['others']]})" if row["others"] else name
    share = "" if np.isnan(row["percent"]) else f" ({row['percent']:+z.2f}% of net value)"
    total = f"{title}\n  P&L: {_money(row['profit'], answer, '+')}{share}"
    if row["estimated"]:
        total += f"\n  Moves are estimated for {row['estimated']:.0%} of the gross exposure."
    yield total
    moves = answer.moves[(answer.moves["scenario"] == name) & (answer.moves["source"] != "still")]
    if len(moves):
        yield _moves(moves)
    positions = answer.positions[answer.positions["scenario"] == name]
    worst = positions[positions["profit"] < 0].nsmallest(_MOST_POSITIONS, "profit")
    if len(worst):
        columns = {
            "Positions that lose most": worst["asset"],
            "Value": [_money(value, answer) for value in worst["value"]],
            "P&L": [_money(profit, answer, "+") for profit in worst["profit"]],
        }
        yield _laid_out(pd.DataFrame(columns))


def _moves(moves: pd.DataFrame) -> str:
    """All that are not prices, and as many of the largest moves of prices as there is room for."""
    is_price = moves["kind"] == "price"
    room = max(_MOST_MOVES - (~is_price).sum(), _MOST_POSITIONS)
    prices = moves[is_price].sort_values("move", key=abs, ascending=False, kind="stable")
    prices = prices.sort_values("source", key=lambda source: source != "shocked", kind="stable")
    shown = pd.concat([prices.head(room), moves[~is_price]])
    columns = {
        "Factor": shown["factor"],
        "Move": list(map(_move, shown["move"], shown["unit"])),
        "Source": shown["source"],
    }
    text = _laid_out(pd.DataFrame(columns))
    if len(prices) > room:
        text += f"\n  and {len(prices) - room} more prices"
    return text


def _reverse(answer: Answer, loss: float) -> list[str]:
    rows: list[tuple[str, ...]] = []
    for row in answer.table.itertuples():
        if np.isnan(row.move):
            rows.append((row.factor, "not reached", "", "", ""))
            continue
        moves = (_move(each, row.unit) for each in (row.move, row.largest_10_days, row.largest))
        dates = f"{row.largest_start:%Y-%m-%d} to {row.largest_end:%Y-%m-%d}"
        rows.append((row.factor, *moves, dates))
    if not rows:
        return ["The book has no risk factor that could be moved."]
    headings = [
        "Factor",
        "Move needed",
        "Largest in 10 days",
        "Largest in a year",
        "Dates of that move",
    ]
    title = (
        f"The smallest move of each factor that loses {_money(loss, answer)}, beside its largest "
        "past moves:"
    )
    parts = [title, _laid_out(pd.DataFrame(rows, columns=headings))]
    if answer.table["move"].isna().any():
        parts.append("Not reached: no move of this factor, up or down, loses so much.")
    return parts


def _laid_out(cells: pd.DataFrame) -> str:
    """The first column to the left, and the others to the right."""
    rows = [list(cells.columns), *cells.to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for first, *rest in rows:
        aligned = [first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]
        lines.append(f"  {'   '.join(aligned)}".rstrip())
    return "\n".join(lines)


def _money(amount: float, answer: Answer, sign: str = "-") -> str:
    places = 0 if max(abs(answer.net_value), abs(amount)) >= 10_000 else 2
    return f"{amount:{sign}z,.{places}f}"


def _move(move: float, unit: str) -> str:
    if np.isnan(move):
        return ""
    return {"%": f"{move:+z.2f}%", "bp": f"{move:+z.0f}bp"}.get(unit, f"{move:+z.2f} {unit}")
