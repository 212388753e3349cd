"""A study: every setting of a run, with its default."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from tailset.core.conventions import Target
from tailset.core.hints import nearest, nearest_or_all
from tailset.core.settings import Settings
from tailset.models.catalogue import PANEL_MODELS, PAPER_MODELS, REVALUED, parse_model
from tailset.selection.catalogue import SELECTORS, selector_named
from tailset.selection.recipes import RECIPES
from tailset.study.base import StudyPath, refuse_repeats
from tailset.study.basel import Basel
from tailset.study.book_checks import check_benchmarks_and_limits, check_scenarios
from tailset.study.curves import Curve
from tailset.study.downloads import Downloads
from tailset.study.events import Events
from tailset.study.forecasting import Forecasting
from tailset.study.panel import Panel
from tailset.study.periods import Evaluation, NamedPeriod
from tailset.study.portfolios import ExchangeRate, Portfolio
from tailset.study.scenarios import Scenario, parse_amount
from tailset.study.selection import Cmcs, Dfc
from tailset.study.sources import Asset, Factor, Prices


class Stress(Settings):
    days: int = Field(252, ge=20, description="The number of trading days in a stress period.")
    must_cover: date = Field(
        date(2007, 1, 1),
        description="The testing window must cover this day, so its start stops moving there.",
    )
    min_days: int = Field(
        60,
        ge=10,
        description="A state with fewer scored days than this uses the set of all days (`UC`).",
    )
    daily_changes: int = Field(
        63, ge=2, description="The number of changes in a daily factor's volatility."
    )
    monthly_changes: int = Field(
        12, ge=2, description="The number of changes in a monthly factor's volatility."
    )
    periods: list[NamedPeriod] = Field(
        [], description="Stress periods that you give by date, in place of the search."
    )


class Simulation(Settings):
    power_runs: int = Field(5000, ge=1, description="Runs per point of the power curves.")
    rejection_runs: int = Field(10_000, ge=1, description="Runs per row of the rejection rates.")


class Study(Settings):
    title: str = Field("", description="The heading of the report.")
    prices: Prices | None = Field(None, description="Where the prices come from.")
    assets: list[Asset] = Field(
        [], description="The assets to forecast. By default every series in the price file."
    )
    portfolios: list[Portfolio] = Field([], description="Your books of positions.")
    exchange_rates: list[ExchangeRate] = Field(
        [], description="Rates for positions in other currencies."
    )
    curves: list[Curve] = Field([], description="Interest rates for bonds, forwards and options.")
    scenarios: list[Scenario] = Field([], description="Stress scenarios besides the built-in ones.")
    events: Events | None = Field(None, description="Scheduled events, such as earnings dates.")
    factors: list[Factor] = Field(
        [],
        description="Series that define the stress periods for choosing models. Without any, the "
        "assets' own moves are used. Bonds and options can use them as spreads and volatilities.",
    )
    calendar: str = Field("XNYS", description="The exchange whose trading days are used.")
    downloads: Downloads = Field({}, validate_default=True, description="How to download.")
    as_of: date | Literal["latest"] | None = Field(
        None,
        description="Use only the data up to this date, and fail if it ends earlier. `latest` "
        "means the last finished trading day.",
    )
    on_stale: Literal["stop", "warn"] = Field(
        "stop",
        description="What happens if an asset has no data for `as_of`: the run stops, or the "
        "asset is marked stale.",
    )
    testing_start: date = Field(
        date(2000, 1, 1), description="The first day on which the models are compared."
    )
    evaluation: Evaluation = Field(
        {},
        validate_default=True,
        description="The days for which figures are reported and backtested.",
    )
    level: float = Field(
        0.025,
        ge=0.005,
        le=0.05,
        description="The tail probability of VaR and ES. 0.025 means a confidence level of 97.5%.",
    )
    targets: list[Target] = Field(
        ["day1", "day10"],
        min_length=1,
        description="What is forecast: the next day, the tenth day alone, or the next ten days "
        "together.",
    )
    models: list[str] = Field(
        list(PAPER_MODELS), min_length=1, description="The models among which the selectors choose."
    )
    own_forecasts: list[StudyPath] = Field(
        [], description="Files with your own forecasts, which compete with the models."
    )
    engine: Literal["numba", "arch"] = Field(
        "numba",
        description="What fits the models: tailset's own code, or the much slower library arch.",
    )
    forecasting: Forecasting = Field({}, validate_default=True, description="The models' settings.")
    panel: Panel = Field({}, validate_default=True, description="The panel models' settings.")
    loss: Literal["fz", "fz0"] = Field(
        "fz", description="The score by which the models are compared."
    )
    stress: Stress = Field({}, validate_default=True, description="How stress periods are found.")
    selectors: list[str] = Field(
        ["cmcs", "dfc-sample", "dfc-quarter", "dfc-half", "dfc-bartlett"],
        description="The ways of choosing models. The first gives the headline figures. The plain "
        "average, `equal`, is always added.",
    )
    recipe: Literal["market", "recommended"] | None = Field(
        None, description="Adds the selector of this name, which brings its own models and loss."
    )
    cmcs: Cmcs = Field({}, validate_default=True, description="The confidence sets' settings.")
    dfc: Dfc = Field({}, validate_default=True, description="The DFC selectors' settings.")
    basel: Basel = Field(
        {"headline": False}, validate_default=True, description="The settings of Basel's figures."
    )
    seed: int = Field(0, ge=0, description="The seed of every bootstrap and simulation.")
    batch_size: int = Field(
        32, ge=1, description="The number of assets per job. It does not affect the results."
    )
    simulation: Simulation | None = Field(
        None, description="Run the paper's Monte Carlo studies instead of a stress test."
    )

    @property
    def asset_names(self) -> list[str]:
        return [asset.name for asset in self.assets]

    @property
    def portfolio_names(self) -> list[str]:
        return [portfolio.name for portfolio in self.portfolios]

    @property
    def quoted_series(self) -> list[Factor]:
        """What is read or downloaded like a factor: the factors, then the exchange rates."""
        return [*self.factors, *(rate.as_factor() for rate in self.exchange_rates)]

    @property
    def series_names(self) -> list[str]:
        """Everything that is forecast: the assets, then the portfolios."""
        return self.asset_names + self.portfolio_names

    @property
    def selector_names(self) -> list[str]:
        """The selectors that appear in the results."""
        recipe = [self.recipe] if self.recipe else []
        return list(dict.fromkeys([*self.selectors, *recipe, "equal"]))

    @property
    def leading_selector(self) -> str:
        """The selector of the headline figures."""
        return self.selector_names[0]

    @property
    def is_pooled(self) -> bool:
        return any(selector_named(name).pooled for name in self.selector_names)

    @property
    def is_weighted(self) -> bool:
        """Whether any selector weighs its models unequally."""
        return not all(selector_named(name).is_set for name in self.selector_names)

    @property
    def fitted_models(self) -> list[str]:
        """The study's models, then those that only its recipe uses."""
        extra = selector_named(self.recipe).models if self.recipe else ()
        return list(dict.fromkeys([*self.models, *extra]))

    @property
    def book_models(self) -> list[str]:
        """Those, and the model that joins them for a book with options."""
        return list(dict.fromkeys([*self.fitted_models, REVALUED]))

    @property
    def panel_models(self) -> list[str]:
        """The models that are fitted across all series."""
        return [name for name in self.fitted_models if name in PANEL_MODELS]

    @property
    def rolling_models(self) -> list[str]:
        """The models that are fitted to each series alone."""
        return [name for name in self.fitted_models if name not in PANEL_MODELS]

    @property
    def model_inputs(self) -> list[str]:
        """The factors that these models read besides the returns."""
        return sorted({each for name in self.rolling_models for each in parse_model(name).inputs})

    def contestants(self, forecast: list[str]) -> list[str]:
        """Of the models that were `forecast`, all but those that only the recipe or options add."""
        return [name for name in forecast if name in self.models or name not in self.book_models]

    @property
    def uses_sample(self) -> bool:
        return self.prices is not None and self.prices.source == "sample"

    @property
    def cutoff(self) -> date | None:
        """`as_of` as a date. Planning a run has replaced `latest` already."""
        assert self.as_of != "latest"
        return self.as_of

    @property
    def last_origin(self) -> date | None:
        """Where evaluation ends, unless the data ends first."""
        return min((day for day in (self.evaluation.end, self.cutoff) if day), default=None)

    @field_validator("level", mode="before")
    @classmethod
    def _refuse_other_forms_of_level(cls, given: object) -> object:
        written = parse_amount(given)
        if written is None or (written.number <= 0.5 and not written.unit):
            return given
        share = written.number / 100 if written.unit or written.number >= 1 else written.number
        if written.unit != "bp" and 0 < share < 1:
            raise ValueError(
                f"it is the tail probability, as a fraction. For {given}, write "
                f"{round(min(share, 1 - share), 10):g}"
            )
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.simulation is None:
            if self.prices is None:
                raise ValueError("prices: missing. Add `prices: {source: file, path: prices.csv}`")
            self._check_names()
            self._check_panel()
            self._check_dates()
            self._check_horizons()
            check_scenarios(self.scenarios, self.portfolios)
            check_benchmarks_and_limits(self.portfolios, self.scenarios, self.assets)
        return self

    def _check_names(self) -> None:
        # Names become file names, and some file systems ignore case.
        refuse_repeats([name.upper() for name in self.series_names], "asset or portfolio")
        refuse_repeats([factor.name for factor in self.factors], "factor")
        refuse_repeats([curve.name.upper() for curve in self.curves], "curve")
        refuse_repeats(self.targets, "target")
        refuse_repeats(self.models, "model")
        refuse_repeats(self.selectors, "selector")
        if missing := sorted(set(self.model_inputs) - {factor.name for factor in self.factors}):
            raise ValueError(
                f"factors: a model needs the series '{missing[0]}'. Add it as a factor"
            )
        for selector in self.selectors:
            if selector not in (*SELECTORS, self.recipe):
                hint = nearest_or_all(selector, SELECTORS)
                if selector in RECIPES:
                    hint = f"Ask for it with `recipe: {selector}`."
                raise ValueError(f"selectors: there is no selector '{selector}'. {hint}")
        if self.basel.selector not in (None, *self.selector_names):
            raise ValueError(f"basel.selector: '{self.basel.selector}' is not among the selectors")
        if self.portfolios and "day1" not in self.targets:
            raise ValueError("targets: add day1, which Basel's backtest of a portfolio needs")

    def _check_panel(self) -> None:
        name, factors = self.panel.implied_volatility, [factor.name for factor in self.factors]
        if name and name not in factors:
            raise ValueError(
                f"panel.implied_volatility: '{name}' is not one of the study's factors. "
                f"{nearest(name, factors) or 'Add it under `factors`.'}"
            )

    def _check_dates(self) -> None:
        start = self.evaluation.start
        if self.testing_start >= start:
            raise ValueError(f"testing_start must come before evaluation.start ({start})")
        for key, day in (("evaluation.end", self.evaluation.end), ("as_of", self.as_of)):
            if isinstance(day, date) and day < start:
                raise ValueError(f"{key} ({day}) comes before evaluation.start ({start})")
        for period in self.stress.periods:
            if period.end <= period.start:
                raise ValueError(f"stress.periods: the end ({period.end}) must be after the start")

    def _check_horizons(self) -> None:
        named = [period.liquidity_horizon for period in self.stress.periods]
        refuse_repeats(map(str, named), "stress period of horizon")
