"""What a study will read. The workflow asks at every start, so heavy imports wait until needed."""

from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from tailset.core.errors import DataError, StudyError
from tailset.core.hints import nearest
from tailset.reading.headings import listing, lookup
from tailset.reading.names import series_name, table_files
from tailset.study.schema import Study
from tailset.study.sources import Asset, Factor, Prices

if TYPE_CHECKING:
    from tailset.core.arrays import Days

#: A kind of input. The downloads of `factors` include the exchange rates and the curves.
What = Literal["prices", "factors", "curves", "events"]

SAMPLE = Path(__file__).resolve().parent / "sample"
#: Each provider's name in messages, by its name in the store.
PROVIDERS = {
    "yahoo": "Yahoo Finance",
    "yahoo-earnings": "Yahoo Finance",
    "fred": "FRED",
    "pink-sheet": "the World Bank",
}
#: The sample's index is an asset only for a study that names it.
SAMPLE_INDEX = "SP500"


def sample_file(
    name: Literal["prices", "factors", "events", "invented_curve", "invented_factors"],
) -> Path:
    return SAMPLE / f"{name}.csv.gz"


def sample_price_file(asset: Asset) -> Path:
    return sample_file("factors" if asset.key.upper() == SAMPLE_INDEX else "prices")


def factor_file(factor: Factor) -> Path:
    """The file of a factor that is not downloaded."""
    if factor.path:
        return factor.path
    is_invented = factor.key.upper().startswith("INVENTED")
    return sample_file("invented_factors" if is_invented else "factors")


def price_settings(study: Study) -> Prices:
    assert study.prices is not None, "only a simulation study has none"
    return study.prices


def folder_files(folder: Path) -> dict[str, Path]:
    """A folder's tables by series name, without hidden files and spreadsheets' lock files."""
    files: dict[str, Path] = {}
    for path in table_files(folder):
        if (other := files.setdefault(series_name(path), path)) != path:
            raise DataError(
                f"{folder}: {other.name} and {path.name} are files of the same asset. Keep one."
            )
    if not files:
        raise DataError(f"{folder}: holds no CSV, xlsx or Parquet file. Add one for each asset.")
    return files


def asset_file(files: dict[str, Path], symbol: str) -> Path:
    found = lookup(symbol, files)
    if len(found) != 1:
        folder = next(iter(files.values())).parent
        raise DataError(
            f"{folder}: has no file for '{symbol}', only for {listing(files)}. "
            f"{nearest(symbol, files)} Add the file, or set the asset's `symbol` to its file's "
            "name."
        )
    return found[0]


def input_files(study: Study, what: What) -> list[Path]:
    """Every local file that the stage reads. An optional factor's may be absent."""
    finders = {
        "prices": _price_files,
        "factors": _factor_files,
        "curves": _curve_files,
        "events": _event_files,
    }
    return list(dict.fromkeys(finders[what](study)))


def _price_files(study: Study) -> list[Path]:
    prices = price_settings(study)
    if prices.source == "sample":
        return [sample_price_file(asset) for asset in study.assets] or [sample_file("prices")]
    if prices.path is None:
        return []
    if prices.path.is_dir():
        files = folder_files(prices.path)
        return [asset_file(files, asset.key) for asset in study.assets] or list(files.values())
    if not prices.path.is_file():
        raise _no_such_file(prices.path, "prices.path")
    return [prices.path]


def _factor_files(study: Study) -> list[Path]:
    files = []
    for factor in study.quoted_series:
        if factor.source == "sample":
            files.append(factor_file(factor))
        elif factor.path and factor.path.is_file():
            files.append(factor.path)
        elif factor.path and not factor.optional:
            raise _no_such_file(factor.path, f"the `path` of the factor '{factor.name}'")
    return files


def _curve_files(study: Study) -> list[Path]:
    files = []
    for curve in study.curves:
        if curve.source == "sample":
            files.append(sample_file("invented_curve"))
        elif curve.path and curve.path.is_file():
            files.append(curve.path)
        elif curve.path:
            raise _no_such_file(curve.path, f"the `path` of the curve '{curve.name}'")
    return files


def _event_files(study: Study) -> list[Path]:
    if study.events is None or study.events.source == "yahoo":
        return []
    path = study.events.path or sample_file("events")
    if not path.is_file():
        raise _no_such_file(path, "events.path")
    return [path]


def _no_such_file(path: Path, key: str) -> DataError:
    return DataError(f"{path}: no such file. Check {key}, which is relative to the study's file.")


def needs_download(study: Study, what: What) -> bool:
    if what == "prices":
        return price_settings(study).source in PROVIDERS
    if what == "events":
        return study.events is not None and study.events.source in PROVIDERS
    sources = [each.source for each in study.quoted_series] + [each.source for each in study.curves]
    return any(source in PROVIDERS for source in sources)


def list_assets(study: Study) -> list[str]:
    """The study's assets; if it lists none, every series of its source."""
    if study.assets:
        return study.asset_names
    prices = price_settings(study)
    if prices.source in PROVIDERS:
        raise StudyError("assets: missing. List the symbols to download, as `assets: [KO, PEP]`.")
    if prices.path and prices.path.is_dir():
        return list(folder_files(prices.path))
    from tailset.reading.price_series import SeriesFile

    file = SeriesFile(_price_files(study)[0], prices, prices.values != "prices")
    return [file.find(entry.name).name for entry in file.entries()]


def last_day_needed(study: Study, trading_days: "Days") -> date:
    """The last origin: where the evaluation ends, or the prices if they end first."""
    last_price: date = trading_days[-1].item()
    return min(last_price, study.last_origin or date.max)


def latest_session(study: Study) -> date:
    """The last trading day of the study's calendar that has finished."""
    from tailset.market.calendars import calendar

    return calendar(study.calendar).last_finished(datetime.now(UTC))
