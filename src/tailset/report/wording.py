"""The words and colours that the tables, the figures and the page share."""

from collections.abc import Iterable, Sequence

from tailset.core.conventions import LIQUIDITY_HORIZONS, STATES

PAPER = "Bauer and Kazak (arXiv:2505.21278)"
SAMPLE = "Bundled sample data with illustrative risk factors: not for investment or reporting."
STALE = (
    "Stale: the prices of this asset, or of a position in this portfolio, end before the as-of "
    "date. Its figures do not include the latest days."
)
NOT_CAPITAL = "ES_BCBS is the paper's figure, and is not Basel capital."

TARGETS = {
    "day1": "the next day's return",
    "day10": "the return of the tenth day alone",
    "sum10": "the return over the next ten days",
}

SPANS = {"day1": "one-day", "day10": "tenth-day", "sum10": "ten-day"}

#: A book's figures within a sentence, and at the head of a row.
FIGURES = {
    "es_day1": "one-day ES",
    "current_es": "current ES",
    "stressed_es": "stressed ES",
    "imcc": "IMCC",
    "charge": "charge",
}
FIGURE_HEADINGS = {
    "es_day1": "One-day ES",
    "current_es": "Basel's current ES",
    "stressed_es": "Basel's stressed ES",
    "imcc": "Basel's IMCC",
    "charge": "Basel's charge",
}
#: The groupings whose key is no heading.
GROUPINGS = {"risk_class": "risk class"}

_WALD = "Drops the worst model while a Wald test (DFC) finds a difference between those left. "
SELECTORS = {
    "equal": "No selection: the mean of all models.",
    "cmcs": "The Conditional Method Confidence Set: keeps each model that a bootstrap test "
    "does not find worse than the best, on all days or in a stress period.",
    "cmcs-pooled": "One confidence set per state for all series, from their losses together.",
    "market": "A weighted mix: most of the weight goes to the panel models, which see all assets "
    "at once, and the rest to the others. In each family, a confidence set on all series together "
    "picks the members.",
    "recommended": "A fixed recipe with its own models, selected on all series together.",
    "dfc-sample": _WALD + "It uses the sample covariance.",
    "dfc-quarter": _WALD + "Its covariance has lags up to a quarter of the sample.",
    "dfc-half": _WALD + "Its covariance has lags up to half of the sample.",
    "dfc-bartlett": _WALD + "Its covariance has Bartlett weights, and cannot be indefinite.",
}

_CLUSTERS = "Are breaches independent?"
_DEPTH = "Are breaches as deep as ES says?"
#: What each backtest asks, by its name or the name that it begins with.
BACKTESTS = {
    "kupiec": "Is the number of breaches right?",
    "christoffersen-independence": _CLUSTERS,
    "christoffersen": "Right in number, and independent?",
    "duration": _CLUSTERS,
    "dynamic-quantile": "Are breaches unpredictable?",
    "traffic-light": "Few enough in the latest year?",
    "mcneil-frey": _DEPTH,
    "acerbi-szekely-z1": _DEPTH,
    "acerbi-szekely-z2": "Right in number and depth?",
    "nolde-ziegel": "Are VaR and ES right together?",
    "du-escanciano-conditional": "Are tail losses independent?",
    "du-escanciano": "Is the whole tail right?",
}

STATE_NAMES = dict(
    zip(STATES, ("All days", *(f"{days}-day stress" for days in LIQUIDITY_HORIZONS)), strict=True)
)

#: Okabe and Ito's palette, which colour-blind readers can tell apart.
BLACK = "#1c2430"
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
PINK = "#cc79a7"
RED = "#d55e00"
STATE_COLOURS = dict(zip(STATES, (BLACK, BLUE, ORANGE, GREEN, PINK, RED), strict=True))


def counted(count: int, one: str, several: str = "") -> str:
    """As `1 day` or `3 days`. `several` is a plural that is not made with an s."""
    noun = one if count == 1 else several or f"{one}s"
    return f"{count:,} {noun}"


def confidence(level: float) -> str:
    """The confidence level that goes with a tail probability: `97.5%` for 0.025."""
    return f"{100 * (1 - level):g}%"


def limit_label(figure: str, grouping: str, group: str, level: float) -> str:
    """The figure that a limit bounds, in words. `group` is empty for a limit on the whole book."""
    es = f"One-day {confidence(level)} ES"
    labels = {
        "es": es,
        "standalone_es": es,
        "var": f"One-day {confidence(level)} VaR",
        "stressed_es": FIGURE_HEADINGS["stressed_es"],
        "relative_es": f"{es} relative to the benchmark",
    }
    label = labels.get(figure, f"Loss in {figure}")
    if not group:
        return label
    if figure == "standalone_es":
        label += " of the group alone"
    elif figure in labels:
        label += ", the group's part"
    return f"{label} ({GROUPINGS.get(grouping, grouping)}: {group})"


def question_of(test: str) -> str:
    """What a backtest asks, in plain words."""
    return next((asks for name, asks in BACKTESTS.items() if test.startswith(name)), "")


def p_value_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def joined(words: Iterable[str]) -> str:
    """As `a, b and c`."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def some(names: Sequence[str], most: int = 4) -> str:
    """The first few `names`, and how many more there are."""
    if len(names) <= most + 1:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most:,} more"


def marked(name: str, stale: bool) -> str:
    return f"{name} (stale)" if stale else name


def percent(share: float) -> str:
    """Whole percent that never rounds to none or all."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def indefinite_note(share: float) -> str:
    """Empty if no covariance was indefinite."""
    if not share > 0:
        return ""
    return (
        f"The DFC covariance was indefinite in {percent(share)} of the tests behind these "
        "results. Such a test is not valid, so do not rely on the models that it selected."
    )


def code_point(character: str) -> str:
    """What stands for a character that a format or a font cannot hold."""
    return f"[U+{ord(character):04X}]"
