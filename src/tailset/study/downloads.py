"""Settings for downloads."""

from pydantic import Field

from tailset.core.settings import Settings
from tailset.study.base import StudyPath


class Downloads(Settings):
    folder: StudyPath = Field("data", validate_default=True, description="Where they are kept.")
    attempts: int = Field(4, ge=1, le=10, description="Tries for each series.")
    pause_seconds: float = Field(
        2, ge=0, description="The wait before the second try; it doubles for each further one."
    )
    timeout_seconds: float = Field(15, gt=0, description="The wait for a provider's reply.")
    parallel: int = Field(4, ge=1, le=16, description="The most series requested at once.")
    fred_spacing_seconds: float = Field(
        1, ge=0, description="The least time between requests to FRED, which throttles bursts."
    )
    pink_sheet_url: str | None = Field(
        default=None,
        description="The workbook's address. By default the link on the World Bank's page.",
    )
    mirror: str | None = Field(
        default=None,
        pattern=r"^https?://",
        description="Send every request to MIRROR/<provider's host>/<path> instead.",
    )
