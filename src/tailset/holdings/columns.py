"""Which column of a holdings file stands for what.

A column that is not understood is ignored with a note, unless it could change the sign, size,
currency or horizon of a position: then the file is refused. `dating` judges columns of dates.
"""

import difflib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from tailset.core.conventions import LIQUIDITY_HORIZONS
from tailset.core.errors import DataError
from tailset.holdings.cells import as_text, for_each
from tailset.holdings.currencies import code_and_units, is_currency
from tailset.holdings.kinds import names_kinds, names_rights
from tailset.holdings.roles import (
    AMOUNTS,
    HEADINGS,
    SIDES,
    Role,
    bare,
    heading_role,
    heading_words,
    named_unit,
)
from tailset.reading.headings import listing
from tailset.reading.numbers import is_missing, is_number

_SIGN_WORDS = {"side", "short", "long", "sign", "direction", "sell", "debit", "dr"}
_SIZE_WORDS = {"multiplier", "size", "delta", "leverage", "factor", "scale", "strike"}
_LABEL_WORDS = {"name", "description", "desc", "term", "id", "interest", "rating"}
#: Two columns for one of these roles are refused. Of any other role, the first is read.
_DECISIVE = (
    *("date", "asset", "value", "quantity", "price", "multiplier", "side", "currency"),
    *("value_currency", "proxy", "liquidity_horizon", "risk_class", "strike", "delta"),
)
#: The tier of a role that only a column's cells show.
_BY_CELLS = 9
_PLAIN_CURRENCY_TIER = 1
_VAGUE_VALUE_TIER = 3
_NAME_TIER = 4
#: So many distinct cells show what a column holds.
_MOST_CELLS = 2000


@dataclass(frozen=True)
class Columns:
    """The headings of a table, by what they stand for."""

    #: The heading of each role found.
    headings: dict[str, str]
    #: The columns that name kinds of instrument.
    kinds: list[str]
    #: The other columns that name the security, the surest first.
    identifiers: list[str]
    #: Those without a role, apart from the ones that the user set aside.
    ignored: list[str]


class _Candidate(NamedTuple):
    tier: float
    heading: str


def distinct_cells(column: pd.Series) -> list[object]:
    """The first distinct cells that are not missing."""
    return [cell for cell in column.unique()[:_MOST_CELLS].tolist() if not is_missing(cell)]


def find_columns(
    table: pd.DataFrame, path: Path, given: Mapping[str, str], assets: Collection[str]
) -> Columns:
    """`given` has the roles that the user assigned, by heading. `assets` are the study's."""
    assigned = {bare(heading): role for heading, role in given.items()}
    found = {assigned[bare(h)]: h for h in table if assigned.get(bare(h), "ignore") != "ignore"}
    cells = {h: distinct_cells(table[h]) for h in table if bare(h) not in assigned}
    ranked: dict[str, list[_Candidate]] = {}
    for heading, own in cells.items():
        role = _role(heading, own, len(table))
        if role.name and (own or role.name in ("asset", "value")):
            ranked.setdefault(role.name, []).append(_Candidate(role.tier, heading))
    names = sorted(ranked.get("asset", []))
    if names:
        ranked["asset"] = _naming_assets(names, table, assets)
    present = {*found, *ranked}
    for name, candidates in ranked.items():
        if name not in found:
            found[name] = _best(name, candidates, present, path)
    # Beside the market's currency, a plain `Currency` is that of the values.
    for tier, heading in ranked.get("currency", []):
        if tier == _PLAIN_CURRENCY_TIER and heading != found["currency"]:
            found.setdefault("value_currency", heading)
    _refuse_incomplete(table, path, found)

    others = [heading for heading in cells if heading not in found.values()]
    kinds = [heading for heading in others if names_kinds(heading, cells[heading])]
    if "type" in found:
        kinds = [found.pop("type")]
    for heading in others:
        if cells[heading] and (risk := _risk(heading, cells[heading], table, found)):
            raise DataError(
                f"{path}: the column '{heading}' {risk}, so it is not safe to ignore. Rename or "
                "delete it, or give its meaning in the portfolio's `columns`. If it does not "
                f'matter, write {{"{heading}": ignore}} there.'
            )
    identifiers = [name.heading for name in names if name.heading in others]
    return Columns(found, kinds, identifiers, [h for h in others if h not in kinds])


def holds_names(heading: str) -> bool:
    """True for a heading such as `Name` or `Description`, and false for a ticker or a code."""
    role = heading_role(heading)
    return role.name == "asset" and role.tier in (_NAME_TIER, len(HEADINGS["asset"]) - 1)


def _refuse_incomplete(table: pd.DataFrame, path: Path, found: dict[str, str]) -> None:
    if "asset" not in found:
        lacking, example = "'asset'", "{Holding: asset}"
    elif not set(AMOUNTS) & set(found):
        lacking, example = "'value' or 'quantity'", "{Amount: value}"
    else:
        return
    raise DataError(
        f"{path}: these holdings have no column {lacking} among {listing(table.columns)}. Rename "
        "the column that holds it, or name that column in the portfolio's `columns`, as "
        f"{example}. For `tailset inspect`, use --columns."
    )


def _role(heading: str, cells: list[object], rows: int) -> Role:
    """By the heading; failing that, by cells that can only be sides, currencies or rights."""
    role = heading_role(heading)
    if role == ("value", _VAGUE_VALUE_TIER) and len(cells) <= 1 < rows:
        return Role("", 0)  # One `Total Value` in every row is the portfolio's.
    if role.name in ("", "quantity") and cells and not _LABEL_WORDS & heading_words(heading):
        words = set(map(bare, cells))
        if words <= set(SIDES) and (words & {"long", "short"} or words == {"l", "s"}):
            return Role("side", _BY_CELLS)
        if all(map(is_currency, cells)) and named_unit(heading) != "base":
            return Role("currency", _BY_CELLS)
    if bare(heading) in ("holding", "position") and cells and not any(map(is_number, cells)):
        return Role("asset", _NAME_TIER)
    if not role.name and names_rights(cells):
        return Role("right", _BY_CELLS)
    return role


def _naming_assets(
    names: list[_Candidate], table: pd.DataFrame, assets: Collection[str]
) -> list[_Candidate]:
    """The columns that name some asset of the study; all of them if none does."""
    if len(names) == 1 or names[0].tier == names[1].tier == 0:
        return names
    known = [name for name in names if as_text(table[name.heading]).isin(list(assets)).any()]
    return known or names


def _best(role: str, candidates: list[_Candidate], present: set[str], path: Path) -> str:
    """The heading that is read for a role. `present` has all the roles that the file offers."""

    def rank(candidate: _Candidate) -> tuple[int, float]:
        unit = named_unit(candidate.heading) if role in ("value", "price") else ""
        if unit == "local":
            # Local amounts are the best, but only if the file says what their currency is.
            return (0 if "currency" in present else 3), candidate.tier
        return (2 if unit else 1), candidate.tier

    best, *rest = sorted(candidates, key=rank)
    only_checks = "value" in present and role in ("quantity", "price")
    is_decisive = role in _DECISIVE and not only_checks and not holds_names(best.heading)
    if rest and is_decisive and rank(rest[0]) == rank(best):
        raise DataError(
            f"{path}: both '{best.heading}' and '{rest[0].heading}' give the {role}. Keep one, or "
            f'name the right one in the portfolio\'s `columns`, as {{"{best.heading}": {role}}}.'
        )
    return best.heading


def _risk(heading: str, cells: list[object], table: pd.DataFrame, found: dict[str, str]) -> str:
    """Why the column cannot be ignored; empty if it can."""
    words = heading_words(heading)
    if words & _LABEL_WORDS:
        return ""
    if _role(heading, cells, len(table)).name == "side" and "side" in found:
        agrees = _sides(table[heading]).equals(_sides(table[found["side"]]))
        return "" if agrees else f"gives other sides than '{found['side']}'"
    plain = {re.sub(r"[.,]0*$", "", str(cell)) for cell in cells}
    has_shorts = any(bare(cell) in ("short", "shortsell", "sellshort") for cell in cells)
    if (words & _SIGN_WORDS or has_shorts) and not plain <= {"0"}:
        return "may say which positions are short"
    if words & _SIZE_WORDS and all(map(is_number, cells)) and not plain <= {"0", "1"}:
        return "may change the size of the positions"
    if _may_be_currency(heading, cells, table, found):
        return "may say that some values are in another currency"
    for role in ("liquidity_horizon", "risk_class"):
        near = difflib.get_close_matches(bare(heading), HEADINGS[role][0].split(), cutoff=0.8)
        if role not in found and near:
            return f"may be '{role}' misspelt"
    are_horizons = plain <= set(map(str, LIQUIDITY_HORIZONS)) and plain != {"10"}
    about_time = re.search("liq|hor|day|period", bare(heading))
    if "liquidity_horizon" not in found and are_horizons and about_time:
        return "may hold liquidity horizons"
    return ""


def _sides(column: pd.Series) -> pd.Series:
    return for_each(column, lambda cell: SIDES.get(bare(cell), 0))


def _may_be_currency(
    heading: str, cells: list[object], table: pd.DataFrame, found: dict[str, str]
) -> bool:
    words = heading_words(heading)
    if "currency" not in found:
        if heading_role(heading).name == "value" and "value" in found and named_unit(heading):
            return not table[heading].equals(table[found["value"]])
        if "fx" in words or {"exchange", "rate"} <= words:
            return len(cells) > 1 or str(cells[0]).rstrip("0").rstrip(".,") != "1"
        return bool(words & {"currency", "ccy"}) and len(cells) > 1
    if not all(map(is_currency, cells)) or "value" not in found or named_unit(found["value"]):
        return False
    filled = table[table[heading] != ""]
    of_values = filled[found.get("value_currency", found["currency"])]
    return not _currencies(of_values).equals(_currencies(filled[heading]))


def _currencies(column: pd.Series) -> pd.Series:
    return for_each(as_text(column), code_and_units)
