"""Whether rows with one name are one security, and what else their labels put in doubt."""

import re

import numpy as np
import pandas as pd

from tailset.core.errors import DataError
from tailset.holdings.cells import as_text, for_each
from tailset.holdings.columns import Columns, distinct_cells, holds_names
from tailset.holdings.reconciling import Remarks
from tailset.holdings.roles import bare, heading_words
from tailset.reading.headings import listing
from tailset.reading.numbers import is_missing

_ISIN = re.compile(r"[A-Z]{2}[A-Z\d]{9}\d")
_CODES = {"isin", "cusip", "sedol", "wkn", "figi"}
_PLACES = {"country", "region", "location", "land"}
_ACCOUNT = re.compile("(client)?(account|portfolio|fund|book|desk)(id|number|no|name|code)*")
#: So many letters tell one firm's name from another's, however their ends are shortened.
_START_OF_NAME = 4


def account_headings(table: pd.DataFrame, columns: Columns) -> list[str]:
    """The columns that split the rows between several accounts or funds."""
    headings = [heading for heading in columns.ignored if _ACCOUNT.fullmatch(bare(heading))]
    return [heading for heading in headings if len(distinct_cells(table[heading])) > 1]


def check_identities(
    table: pd.DataFrame, columns: Columns, shares: pd.DataFrame, remarks: Remarks
) -> None:
    """Refuse two codes under one ticker, and warn of two names or exchanges."""
    repeated = shares[shares.duplicated(["date", "asset"], keep=False)]
    if repeated.empty:
        return
    for heading in columns.ignored:
        cells = as_text(table.loc[repeated.index, heading])
        is_code = bool(heading_words(heading) & _CODES) or _holds_isins(cells)
        names_a_place = bool(heading_words(heading) & {*_PLACES, "exchange"})
        is_place = names_a_place and "rate" not in bare(heading)
        if not (is_code or is_place or holds_names(heading)):
            continue
        keys = for_each(cells, bare if is_code else lambda name: bare(name)[:_START_OF_NAME])
        given = repeated.assign(key=keys)[~for_each(cells, is_missing).astype(bool)]
        variants = given.drop_duplicates(["date", "asset", "key"])
        clashes = variants[variants.duplicated(["date", "asset"], keep=False)]
        if clashes.empty:
            continue
        own = clashes[clashes["asset"] == clashes["asset"].iloc[0]]
        verb = "stands" if is_code else "may stand"
        fact = (
            f"{own['place'].iloc[1]}: '{own['asset'].iloc[0]}' {verb} for different securities, "
            f"since '{heading}' holds {listing(cells[own.index].unique())}."
        )
        if is_code:
            raise DataError(
                f"{fact} Give each its own ticker, or name the assets by that column in the "
                f'portfolio\'s `columns`, as {{"{heading}": asset}}. If they are one security, '
                f'write {{"{heading}": ignore}} there.'
            )
        remarks.warnings.append(
            f"{fact} The rows are added up as one position. If the securities differ, give each "
            "its own ticker."
        )
    _doubt_summaries(repeated, remarks)


def _holds_isins(cells: pd.Series) -> bool:
    distinct = distinct_cells(cells)
    return bool(distinct) and all(_ISIN.fullmatch(str(cell)) for cell in distinct)


def _doubt_summaries(repeated: pd.DataFrame, remarks: Remarks) -> None:
    """Warn where one row of each repeated asset is the sum of its other rows."""
    sizes = repeated["quantity"].fillna(repeated["value"]).abs()
    by_asset = sizes.groupby([repeated["date"], repeated["asset"]], dropna=False)
    is_sum = np.isclose(2 * by_asset.max(), by_asset.sum(), rtol=1e-4)
    if is_sum.all() and by_asset.size().max() > 2:
        remarks.warnings.append(
            f"For {listing(repeated['asset'].unique())}, one row is the sum of the others, and "
            "all are added up. If the file has both summaries and their lots, these positions are "
            "counted twice: delete one kind of row."
        )


def check_markets(
    table: pd.DataFrame, columns: Columns, shares: pd.DataFrame, unit: str, remarks: Remarks
) -> None:
    """Warn if shares of several countries have no currency but the `unit` of their values."""
    if "currency" in columns.headings or not unit or shares.empty:
        return
    names = pd.Series(shares["asset"].unique(), dtype=str)
    is_number = names.str.match(r"\d{4,6}\b")
    evidence = []
    if is_number.any() and not is_number.all():
        evidence.append(f"tickers such as '{names[is_number].iloc[0]}'")
    for heading in (columns.headings["asset"], *columns.ignored):
        cells = distinct_cells(table.loc[shares.index, heading])
        countries = {str(cell)[:2] for cell in cells if _ISIN.fullmatch(str(cell))}
        if len(countries) > 1 or (heading_words(heading) & _PLACES and len(cells) > 1):
            evidence.append(f"'{heading}'")
    if evidence:
        remarks.warnings.append(
            f"The values are in {unit}, but the currency of the prices is not given, and the "
            f"shares seem to be of several countries (see {' and '.join(evidence)}). All are taken "
            "as quoted in the values' currency, so any currency risk is missing. Add a column "
            "'Price Currency'."
        )
