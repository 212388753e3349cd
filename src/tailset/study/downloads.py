"""Settings for downloads."""

from pydantic import Field

from tailset.core.settings import Settings
from tailset.study.base import StudyPath


class Downloads(Settings):
    folder: StudyPath = Field(
        "data", validate_default=True, description="The folder in which downloads are stored."
    )
    attempts: int = Field(4, ge=1, le=10, description="How often each series is tried.")
    pause_seconds: float = Field(
        2, ge=0, description="The wait before the second try. It doubles for each further try."
    )
    timeout_seconds: float = Field(15, gt=0, description="How long to wait for a reply.")
    parallel: int = Field(4, ge=1, le=16, description="The number of series requested at once.")
    fred_spacing_seconds: float = Field(
        1,
        ge=0,
        description="The minimum time between two requests to FRED, which blocks rapid requests.",
    )
    pink_sheet_url: str | None = Field(
        default=None,
        description="The address of the World Bank's commodity workbook. By default it is taken "
        "from the World Bank's page.",
    )
    mirror: str | None = Field(
        default=None,
        pattern=r"^https?://",
        description="The address of a mirror. Every request then goes to `MIRROR/HOST/PATH`, "
        "where HOST and PATH are the provider's.",
    )
