"""What a model validator files about a book: its models, assumptions and the risks left out."""

from collections.abc import Iterator

from tailset.report.books.basel import tested_var
from tailset.report.books.book import Book
from tailset.report.table import Column, Table, table_of
from tailset.report.wording import SELECTORS, joined, some
from tailset.valuation.book_returns import in_money

_VALUATION = {
    "share": "A share's P&L is its value times its return, including that of its currency.",
    "cash": "Cash moves only with its exchange rate.",
    "bond": "A bond is valued from its cash flows on the interest rate curve, plus the spread "
    "that matches its price.",
    "future": "A future is worth zero. Its P&L is its size times the change in the price.",
    "forward": "A currency forward is valued as two cash amounts, discounted if there is a curve.",
    "option": "An option is revalued in full by Black-Scholes, at the volatility that its price "
    "implies.",
    "sensitivity": "A sensitivity's P&L follows from its delta, and its gamma if it has one.",
}
_LEFT_OUT_BY_TYPE = {
    "bond": "Bonds: default, early redemption and floating coupons.",
    "future": "Futures: margin calls, and any gap between the contract and its underlying.",
    "option": "Options: early exercise, changes in the volatility smile, and time decay within a "
    "scenario.",
    "sensitivity": "Sensitivities: whatever their delta and gamma do not capture.",
}


def models_table(book: Book) -> Table:
    """The models that are averaged for the latest one-day ES, with each one's own ES in money."""
    rows = book.rows("risk_models")
    own_es = -in_money(rows["es_percent"].to_numpy(float), book.basel["scale"])
    rows = rows.assign(weight=100 * rows["weight"], es=own_es, percent=book.percent(own_es))
    group = f"Its own one-day {book.confidence} ES"
    columns = {
        "model": Column("Model"),
        "weight": Column("Weight, %", 1),
        "es": book.money.column("Amount", group),
        "percent": Column("% of net value", 2, group),
    }
    selector = book.results.lead
    note = f"The selector '{selector}' sets the weights. {SELECTORS.get(selector, '')}"
    if "revalued" in set(rows["model"]):
        note += (
            " The model 'revalued' has a fixed weight while options are held, and the other "
            "models share the rest. It revalues every position under past market moves, scaled to "
            "today's volatility."
        )
    return table_of("Models and weights", rows, columns, [note])


def assumptions(book: Book) -> Iterator[str]:
    study = book.results.study
    yield (
        f"VaR and ES are at the {book.confidence} confidence level, for the positions held at the "
        f"close of {book.today['origin']}. The positions stay unchanged over the horizon."
    )
    yield (
        "The models are fitted to the P&L that today's positions would have made on past days. So "
        "they assume that past moves and correlations are a guide to the future."
    )
    yield (
        f"Models are compared on the days from {study.testing_start}, and backtested from "
        f"{book.daily['origin'].iloc[0]}. A built-in model uses only the market data known at "
        "the time. The backtest's P&L is hypothetical: it has no intraday trades, fees or interest."
    )
    pro_forma = book.daily["origin"][book.daily["pro_forma"].astype(bool)]
    if len(pro_forma):
        yield (
            f"Up to {pro_forma.max()} the figures are pro forma: they apply the first known "
            "holdings to days on which other positions may have been held."
        )
    yield from (_VALUATION[kind] for kind in book.types if kind in _VALUATION)
    if study.events:
        yield (
            "A scheduled event raises the forecast. The increase is estimated from the price "
            "moves on earlier events of the same kind. The backtest assumes that each date was "
            "known in advance."
        )
    if len(book.rows("scenarios")):
        yield (
            "A scenario happens at once, with no trading in between. If it gives no move for a "
            "risk factor, that move is estimated from the other factors. With `others: still`, "
            "the factor does not move."
        )
    yield (
        f"Basel's stress period is searched for from {book.basel['search_start']}, and its "
        f"backtest uses {tested_var(book)}. Basel's figures follow one interpretation of MAR32 "
        "and MAR33, and claim no compliance."
    )


def risks_left_out(book: Book) -> Iterator[str]:
    if len(book.left_out):
        yield f"Positions without current prices: {some(list(book.left_out.index), 10)}."
    yield from (_LEFT_OUT_BY_TYPE[kind] for kind in book.types if kind in _LEFT_OUT_BY_TYPE)
    if book.results.study.events is None:
        yield "Scheduled events, such as earnings dates: the study has no calendar of them."
    always = [
        "the cost of closing positions",
        "counterparty default",
        "funding",
        "intraday trading",
    ]
    yield f"In every run: {joined(always)}."
