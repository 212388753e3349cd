"""Settings for stress scenarios."""

from pydantic import Field

from tailset.core.settings import Settings
from tailset.study.base import Name


class Scenario(Settings):
    name: Name = Field(description="The name in all results.")
