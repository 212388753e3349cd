"""The selectors by name."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Selector:
    """`method` is `equal`, `cmcs`, `pooled` or `dfc`."""

    method: str
    covariance: str = "sample"


SELECTORS = {
    "equal": Selector("equal"),
    "cmcs": Selector("cmcs"),
    "cmcs-pooled": Selector("pooled"),
    "dfc-sample": Selector("dfc", covariance="sample"),
    "dfc-quarter": Selector("dfc", covariance="quarter"),
    "dfc-half": Selector("dfc", covariance="half"),
    "dfc-bartlett": Selector("dfc", covariance="bartlett"),
}

#: What can be amiss with a set. The bits SHORT_STATE and INDEFINITE add up to an index into this.
FLAGS = ("ok", "short-state", "indefinite", "short-state+indefinite")
SHORT_STATE, INDEFINITE = 1, 2
