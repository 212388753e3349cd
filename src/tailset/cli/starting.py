"""`tailset init`."""

from pathlib import Path
from typing import Annotated

import typer

from tailset.core.errors import StudyError


def init(
    folder: Annotated[Path, typer.Argument(help="The folder for study.yaml.")] = Path(),
) -> None:
    """Write study.yaml, a commented study to start from."""
    from tailset.storage.files import write_bytes
    from tailset.study.loading import TEMPLATE

    path = folder / "study.yaml"
    if path.exists():
        raise StudyError(f"{path}: already exists, and was not changed. Choose another folder.")
    write_bytes(path, TEMPLATE.read_bytes())
    print(f"Wrote {path}. It runs as it is, on the bundled sample: tailset run {path}")
