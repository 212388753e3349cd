"""Settings for the calendar of scheduled events."""

from pydantic import Field

from tailset.core.settings import Settings
from tailset.study.base import StudyPath


class Events(Settings):
    path: StudyPath | None = Field(None, description="A file with the columns asset and date.")
