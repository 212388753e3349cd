"""What can be amiss with a set."""

#: The state has too few scored days, and takes the set of the whole window.
SHORT_STATE = 1
#: DFC's covariance has a negative eigenvalue, so its test is not valid.
INDEFINITE = 2
#: There are too few days for any test, so all models are kept.
UNTESTED = 4
#: None of the selector's models has a forecast, so the other models are used.
STAND_IN = 8
#: Too few breaches are expected for the set to be trusted.
FEW_OUTCOMES = 16

_WORDS = {
    SHORT_STATE: "short-state",
    INDEFINITE: "indefinite",
    UNTESTED: "untested",
    STAND_IN: "stand-in",
    FEW_OUTCOMES: "few-outcomes",
}


def _name(code: int) -> str:
    words = [word for bit, word in _WORDS.items() if code & bit]
    return "+".join(words) if words else "ok"


#: The sum of a set's bits is an index into this.
FLAGS = tuple(_name(code) for code in range(2 ** len(_WORDS)))
