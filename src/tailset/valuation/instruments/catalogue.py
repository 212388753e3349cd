"""The instrument that values each `type` of the holdings."""

from tailset.valuation.instrument import Instrument
from tailset.valuation.instruments.bonds import Bonds
from tailset.valuation.instruments.cash import Cash
from tailset.valuation.instruments.forwards import Forwards
from tailset.valuation.instruments.futures import Futures
from tailset.valuation.instruments.options import Options
from tailset.valuation.instruments.sensitivities import Sensitivities
from tailset.valuation.instruments.shares import Shares

INSTRUMENTS: dict[str, type[Instrument]] = {
    "share": Shares,
    "cash": Cash,
    "bond": Bonds,
    "future": Futures,
    "forward": Forwards,
    "option": Options,
    "sensitivity": Sensitivities,
}
