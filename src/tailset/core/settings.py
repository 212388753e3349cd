"""The base of all typed settings: frozen, and with no unknown keys."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from tailset.core.hints import nearest_or_all


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(
                    f"unknown key '{key}'. {nearest_or_all(str(key), cls.model_fields)}"
                )
        return given
