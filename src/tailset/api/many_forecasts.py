"""What `tailset.forecast` returns for a table of several series."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from tailset.api import checks
from tailset.api.display import Page, Shown
from tailset.api.forecast_files import long_rows, write_rows
from tailset.api.forecasts import Forecast
from tailset.core.findings import Finding, iso

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Forecasts(Shown, Mapping[Hashable, Forecast]):
    """Many series' forecasts, by name. `findings` has them all, and says which were set aside."""

    _by_asset: dict[Hashable, Forecast]
    findings: tuple[Finding, ...]

    def __getitem__(self, asset: Hashable) -> Forecast:
        return self._by_asset[asset]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._by_asset)

    def __len__(self) -> int:
        return len(self._by_asset)

    def save(self, path: str | Path, *, prefix: str = "") -> None:
        """Write all series into one file for a study's `own_forecasts`, as `Forecast.save` does."""
        rows = [long_rows(each, asset, prefix) for asset, each in self.items()]
        write_rows(Path(path), pd.concat(rows))

    def plot(self, asset: Hashable, model: Hashable = None, *, ax: "Axes | None" = None) -> "Axes":
        """One series' outcomes with one model's VaR, ES and breaches."""
        checks.refuse_unknown("asset", "series", [asset], self)
        return self[asset].plot(model, ax=ax)

    def _page(self) -> Page:
        first = next(iter(self.values()))
        rows = {
            asset: {"origins": len(each.var), "last origin": iso(each.var.index[-1])}
            | each._summary().median().drop("fallbacks").to_dict()
            for asset, each in self.items()
        }
        title = f"{100 * first.level:g}% VaR and ES of {first.target} in percent; the median model"
        return Page([title], pd.DataFrame.from_dict(rows, orient="index").round(2), self.findings)
