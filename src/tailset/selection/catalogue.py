"""The selectors by name."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Selector:
    """`method` is `equal`, `cmcs`, `pooled` or `dfc`.

    A recipe brings its own `models` and `loss`; any other selector takes the study's.
    """

    method: str
    covariance: str = "sample"
    models: tuple[str, ...] = ()
    loss: str | None = None


SELECTORS = {
    "equal": Selector("equal"),
    "cmcs": Selector("cmcs"),
    "cmcs-pooled": Selector("pooled", loss="fz0"),
    "dfc-sample": Selector("dfc", covariance="sample"),
    "dfc-quarter": Selector("dfc", covariance="quarter"),
    "dfc-half": Selector("dfc", covariance="half"),
    "dfc-bartlett": Selector("dfc", covariance="bartlett"),
}
