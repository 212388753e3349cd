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

#: What can be amiss with a set. These bits add up to an index into FLAGS.
SHORT_STATE, INDEFINITE, UNTESTED = 1, 2, 4
_WORDS = {SHORT_STATE: "short-state", INDEFINITE: "indefinite", UNTESTED: "untested"}
FLAGS = tuple(
    "+".join(word for bit, word in _WORDS.items() if code & bit) or "ok" for code in range(8)
)
