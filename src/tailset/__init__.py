"""Expected Shortfall stress testing with the Conditional Method Confidence Set."""

from importlib import import_module

__version__ = "0.3.0"

# Each is imported on first use, so that `import tailset` is instant. Type checkers read the stub.
_HOMES = {
    "backtest": "scoring",
    "cmcs": "selecting",
    "dfc": "selecting",
    "forecast": "forecasting",
    "fz_loss": "scoring",
    "load": "studies",
    "mcs": "selecting",
    "run": "studies",
    "stress_periods": "periods",
    "stress_test": "stress_tests",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name == "errors":
        return import_module("tailset.errors")
    if name not in _HOMES:
        raise AttributeError(f"module 'tailset' has no attribute '{name}'")
    return getattr(import_module(f"tailset.api.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
