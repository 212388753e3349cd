"""Basel's five risk classes, and how holdings may spell them."""

from tailset.valuation.factors import COMMODITY, CREDIT_SPREAD, EQUITY, FX, INTEREST_RATE

#: Each class's spellings, in lower case and without spaces or punctuation.
SPELLINGS = {
    INTEREST_RATE: ("interestrate", "interestrates", "rates"),
    CREDIT_SPREAD: ("creditspread", "credit"),
    EQUITY: ("equity", "equities"),
    FX: ("fx", "foreignexchange"),
    COMMODITY: ("commodity", "commodities"),
}
CLASS_OF = {spelling: name for name, spellings in SPELLINGS.items() for spelling in spellings}
