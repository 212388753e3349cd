"""Settings for a portfolio's limits and benchmark."""

from pydantic import Field

from tailset.core.settings import Settings
from tailset.study.base import Name

Benchmark = Name


class Limit(Settings):
    figure: Name = Field(description="es, var, stressed_es, relative_es, or a scenario's name.")
