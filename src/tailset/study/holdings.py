"""The files that a study's portfolios name, and what can be checked before they are read."""

from pathlib import Path

from tailset.core.errors import DataError, StudyError
from tailset.reading.names import table_files
from tailset.study.base import refuse_repeats
from tailset.study.portfolios import Portfolio
from tailset.study.schema import Study


def holdings_files(portfolio: Portfolio) -> list[Path]:
    """Its file, or its folder's tables."""
    source = portfolio.positions
    if isinstance(source, list):
        return []
    if source.is_file():
        return [source]
    if not source.is_dir():
        raise DataError(
            f"{source}: no such holdings file. Its path is relative to the study's file."
        )
    files = table_files(source)
    if not files:
        raise DataError(
            f"{source}: the folder has no CSV, xlsx or Parquet file. Add one for each day."
        )
    return files


def book_files(study: Study) -> list[Path]:
    """Every file of holdings and of profits."""
    files = [path for portfolio in study.portfolios for path in holdings_files(portfolio)]
    files += [portfolio.pnl for portfolio in study.portfolios if portfolio.pnl]
    return list(dict.fromkeys(files))


def with_checked_portfolios(study: Study) -> Study:
    """The study, once its portfolios have names of their own and their files exist."""
    try:
        refuse_repeats([name.upper() for name in study.series_names], "asset or portfolio")
        pairs = ("/".join(sorted((rate.pair[:3], rate.pair[3:]))) for rate in study.exchange_rates)
        refuse_repeats(pairs, "exchange rate")
    except ValueError as cause:
        raise StudyError(f"portfolios: {cause}") from None
    for portfolio in study.portfolios:
        if portfolio.positions == []:
            raise StudyError(
                f"portfolio '{portfolio.name}': there are no positions. Add one, with an asset "
                "and a value."
            )
    for path in book_files(study):
        if not path.is_file():
            raise DataError(f"{path}: no such file. Paths are relative to the study's file.")
    return study
