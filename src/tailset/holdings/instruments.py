"""The terms of bonds, futures, forwards, options and sensitivities."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tailset.core.errors import DataError, StudyError
from tailset.holdings.cells import Cells, for_each
from tailset.holdings.kinds import is_government, kind_of, option_symbol, right_of, words_of
from tailset.holdings.money import Currencies, sides_of
from tailset.reading.headings import listing
from tailset.reading.numbers import is_missing, is_number

NUMBER_TERMS = ("coupon", "frequency", "strike", "dividend_yield", "delta", "gamma")
DATE_TERMS = ("maturity", "expiry")
TEXT_TERMS = ("curve", "spread", "underlying", "right", "volatility", "factor")
#: The terms that each type must have.
NEEDS = {
    "bond": ("quantity", "price", "coupon", "maturity"),
    "future": ("quantity", "multiplier", "underlying"),
    "forward": ("currency", "quantity", "strike", "maturity"),
    "option": ("quantity", "multiplier", "underlying", "right", "strike", "expiry", "price"),
    "sensitivity": ("factor", "delta"),
}
_OCC_MULTIPLIER = 100
_YES = ("yes", "y", "true", "1")
_NO = ("no", "n", "false", "0", "")
#: A multiplier is taken from the amounts only if they give a round number this closely.
_ROUNDING = 0.005


def terms_of(cells: Cells, kind: str, money: Currencies, signs: pd.Series) -> pd.DataFrame:
    """The quantity, multiplier, price and terms of rows that are all of one `kind`.

    Quantities are signed, and prices and strikes are in whole currency. `missing_terms` says
    whether the terms are complete.
    """
    terms = pd.DataFrame(
        {
            "quantity": signs * cells.get("quantity", np.nan).abs(),
            "multiplier": 1.0,
            "price": np.nan,
        }
    )
    terms = terms.assign(**_READERS[kind](cells, money))
    cells.refuse(terms["multiplier"] <= 0, f"{cells.heading('multiplier')} must be above 0.")
    return terms


def _bond(cells: Cells, money: Currencies) -> dict[str, pd.Series]:
    from_value = 100 * _value(cells, money) / cells.get("quantity", np.nan).abs()
    price = cells.get("price", np.nan).fillna(from_value.where(np.isfinite(from_value)))
    cells.refuse(price <= 0, f"{cells.heading('price')} must be above 0, in percent of face.")
    coupon, frequency = cells.numbers("coupon"), cells.numbers("frequency").fillna(2)
    cells.refuse(coupon < 0, f"{cells.heading('coupon')} cannot be negative.")
    cells.refuse(
        ~frequency.isin([1, 2, 4, 12]),
        f"{cells.heading('frequency')} must be 1, 2, 4 or 12 coupons a year.",
    )
    return {
        "price": price,
        "coupon": coupon,
        "frequency": frequency,
        "maturity": cells.dates("maturity").fillna(cells.dates("expiry")),
        "curve": _name(cells, "curve"),
        "spread": _name(cells, "spread"),
        "government": _government(cells),
    }


def _future(cells: Cells, money: Currencies) -> dict[str, pd.Series]:
    price = cells.get("price", np.nan) / money.price.units
    notional = (cells.numbers("notional") / money.value.units).abs()
    notional = notional.where(money.value.code == money.price.code)
    return {
        "price": price,
        "multiplier": cells.get("multiplier", np.nan).fillna(_multiplier(cells, notional, price)),
        "underlying": _underlying(cells),
        "expiry": cells.dates("expiry").fillna(cells.dates("maturity")),
    }


def _forward(cells: Cells, money: Currencies) -> dict[str, pd.Series]:
    strike = cells.numbers("strike")
    cells.refuse(strike <= 0, f"{cells.heading('strike')} must be above 0.")
    cells.refuse(
        money.asset.units != 1,
        "a forward cannot be in hundredths of a currency, such as pence. Give it in the whole "
        "currency, such as GBP.",
    )
    return {"strike": strike, "maturity": cells.dates("maturity").fillna(cells.dates("expiry"))}


def _option(cells: Cells, money: Currencies) -> dict[str, pd.Series]:
    right = for_each(cells.get("right", ""), right_of)
    for _, labels in cells.kinds.items():
        right = right.where(right != "", for_each(labels, _right_in))
    stated = {
        "underlying": _name(cells, "underlying", numbers=True),
        "expiry": cells.dates("expiry").fillna(cells.dates("maturity")),
        "right": right,
        "strike": cells.numbers("strike") / money.asset.units,
    }
    symbols = for_each(cells.table["asset"], option_symbol).dropna()
    terms = _with_symbols(cells, stated, symbols)
    terms["underlying"] = terms["underlying"].where(terms["underlying"] != "", cells.table["asset"])
    cells.refuse(terms["strike"] <= 0, f"{cells.heading('strike')} must be above 0.")

    price, value = cells.get("price", np.nan) / money.price.units, _value(cells, money)
    cells.refuse(
        price < 0,
        f"{cells.heading('price')} cannot be negative. For a short option, make the quantity "
        "negative.",
    )
    multiplier = cells.get("multiplier", np.nan).fillna(_multiplier(cells, value, price))
    multiplier = multiplier.fillna(pd.Series(_OCC_MULTIPLIER, symbols.index))
    from_value = value / (cells.get("quantity", np.nan).abs() * multiplier)
    return terms | {
        "price": price.fillna(from_value.where(np.isfinite(from_value))),
        "multiplier": multiplier,
        "curve": _name(cells, "curve"),
        "volatility": _name(cells, "volatility"),
        "dividend_yield": cells.numbers("dividend_yield"),
    }


def _sensitivity(cells: Cells, money: Currencies) -> dict[str, pd.Series]:
    side, delta = sides_of(cells), cells.numbers("delta")
    cells.refuse(
        (side < 0) & (delta < 0),
        f"{cells.heading('side')} is short and {cells.heading('delta')} is negative, so the sign "
        "is unclear. Leave the side empty, and give the delta and the gamma their own signs.",
    )
    scale = side.where(side != 0, 1) / money.asset.units
    return {
        "factor": _name(cells, "factor", numbers=True),
        "delta": scale * delta,
        "gamma": scale * cells.numbers("gamma"),
    }


_READERS: dict[str, Callable[[Cells, Currencies], dict[str, pd.Series]]] = {
    "bond": _bond,
    "future": _future,
    "forward": _forward,
    "option": _option,
    "sensitivity": _sensitivity,
}


def _value(cells: Cells, money: Currencies) -> pd.Series:
    """The size of each row's value, where that is in the instrument's own currency."""
    value = cells.get("value", np.nan).abs() / money.value.units
    return value.where(money.value.code == money.asset.code)


def _multiplier(cells: Cells, amount: pd.Series, price: pd.Series) -> pd.Series:
    """The multiplier that makes `amount` of quantity times price; NaN unless it is round."""
    ratio = (amount / (cells.get("quantity", np.nan) * price)).abs()
    ratio = ratio.where(np.isfinite(ratio) & (ratio > 0))
    magnitude = 10 ** np.floor(np.log10(ratio))
    # Such as 5, 50, 100, 250 and 125,000.
    nearest = (4 * ratio / magnitude).round() / 4 * magnitude
    return nearest.where((ratio / nearest - 1).abs() < _ROUNDING)


def _name(cells: Cells, role: str, numbers: bool = False) -> pd.Series:
    """A term that names something. Exports put figures under `Spread` and `Volatility`."""

    def name(cell: str) -> str:
        if numbers:
            return "" if is_missing(cell) and not cell.isalpha() else cell
        return "" if is_missing(cell) or is_number(cell) else cell

    return for_each(cells.get(role, ""), name).astype(str)


def _underlying(cells: Cells) -> pd.Series:
    """As stated, or else the row's own name."""
    stated = _name(cells, "underlying", numbers=True)
    return stated.where(stated != "", cells.table["asset"])


def _right_in(label: object) -> str:
    """The right in a label such as `Put option`, if it names just one."""
    rights = {right_of(word) for word in words_of(label) if len(word) > 1} - {""}
    return rights.pop() if len(rights) == 1 else ""


def _with_symbols(
    cells: Cells, stated: dict[str, pd.Series], symbols: pd.Series
) -> dict[str, pd.Series]:
    """The `stated` terms, with their gaps filled from the rows' option `symbols`."""
    if symbols.empty:
        return stated
    coded = pd.DataFrame(symbols.tolist(), symbols.index).astype({"expiry": "M8[us]"})
    coded = coded.reindex(cells.table.index)
    terms = {}
    for role, own in stated.items():
        # The root of a symbol need not be its underlying's ticker: SPXW is on SPX.
        if role != "underlying":
            cells.refuse(
                ~_is_absent(own) & coded[role].notna() & (own != coded[role]),
                f"{cells.heading(role)} contradicts the option's symbol. Correct one of them.",
            )
        terms[role] = own.mask(_is_absent(own) & coded[role].notna(), coded[role])
    return terms


def _government(cells: Cells) -> pd.Series:
    answers = cells.get("government", "").str.lower()
    cells.refuse(~answers.isin(_YES + _NO), f"{cells.heading('government')} must be yes or no.")
    government = answers.isin(_YES)
    for _, labels in cells.kinds.items():
        government |= (answers == "") & for_each(labels, is_government)
    return government


def _is_absent(term: pd.Series) -> pd.Series:
    return term == "" if term.dtype.kind == "O" else term.isna()


def missing_terms(cells: Cells, kind: str, terms: pd.DataFrame) -> str:
    """A message on the rows of one `kind` that lack a term; empty if all are complete."""
    absent = pd.DataFrame({term: _is_absent(terms[term]) for term in NEEDS[kind]})
    incomplete = absent.any(axis=1)
    if not incomplete.any():
        return ""
    row = incomplete.idxmax()
    first, *others = cells.table["asset"][incomplete].unique()
    a_kind = "an option" if kind == "option" else f"a {kind}"
    sentences = [
        f"{cells.place} {row}: '{first}' is {a_kind}{_evidence_of_kind(cells, kind, row)}, and "
        f"lacks its {', '.join(absent.columns[absent.loc[row]])}.",
        f"{a_kind.capitalize()} needs {', '.join(NEEDS[kind])}.",
    ]
    if "underlying" in terms and terms["underlying"][row] == first:
        sentences.append(f"Also give its `underlying`, unless '{first}' is an asset of the study.")
    if others:
        sentences.append(f"Terms are also missing for {listing(others)}.")
    return " ".join(sentences)


def incomplete_error(cells: Cells, messages: list[str]) -> DataError | StudyError:
    """One error for all the `messages` of `missing_terms`, so that one edit can mend them all."""
    remedy = "Add the missing terms, or delete the position."
    if cells.source:
        remedy = (
            "Give each missing term in a column of that name, or delete the row. If the type was "
            "misread from a column, set that column to `ignore` in the portfolio's `columns`."
        )
    separator = "\n  " if len(messages) > 1 else " "
    return cells.error(separator.join([*messages, remedy]))


def _evidence_of_kind(cells: Cells, kind: str, row: int) -> str:
    """Where the file says that a row is of this `kind`, in brackets; empty if no column does."""
    if kind == "option" and "right" in cells.headings:
        return f" (see {cells.heading('right')})"
    for heading, label in cells.kinds.loc[row].items():
        if kind_of(label) == kind:
            return f" (see '{label}' in {heading})"
    return ""
