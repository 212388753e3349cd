"""Job specs: the small first input of every job, which makes reruns follow content.

Snakemake alone misses an edited module, a changed file with an old time stamp, an edited result,
and a changed setting once its records are gone. A spec holds the job's settings, a digest of its
code and the checksums of the user's files that it reads. It is rewritten when these change, or
when the job's results are not as it left them.
"""

import time
from collections.abc import Iterable, Sequence
from functools import reduce
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from tailset.archive.code import code_digest
from tailset.runner import receipts
from tailset.runner.plan import Plan
from tailset.storage.files import checksum, read_json, write_json
from tailset.storage.layout import Layout

M = TypeVar("M", bound=BaseModel)
Spec = dict[str, Any]


def module_of(stage: str) -> str:
    return f"tailset.stages.{stage}"


def make_spec(
    plan: Plan, stage: str, keys: Sequence[str], batch: Sequence[str], files: Iterable[Path]
) -> Spec:
    """`keys` are the dotted settings that the stage may read."""
    spec = {
        "stage": stage,
        "batch": list(batch),
        "settings": {key: reduce(dict.__getitem__, key.split("."), plan.settings) for key in keys},
        "code": code_digest(module_of(stage)),
        "files": {str(path): checksum(path) for path in files},
    }
    # A recipe's models are code that the stages do not import.
    return spec | ({"models": plan.study.fitted_models} if "recipe" in keys else {})


def refresh_spec(layout: Layout, job: str, spec: Spec, preview: Path | None = None) -> Path | None:
    """Write the spec if the job must run again, and return where; else None.

    With a `preview` folder, as for a dry run, it goes there and the results are left alone.
    """
    path, altered = layout.spec(job), receipts.altered_files(layout, job)
    if altered == [] and path.is_file() and read_json(path)["spec"] == spec:
        return None
    if preview:
        path = preview / path.name
    else:
        receipts.set_aside(layout, altered or ())
    # The time makes the content new too: Snakemake overlooks a small file that is only touched.
    write_json(path, {"spec": spec, "written": time.time_ns()})
    return path


def restricted(settings: M, keys: Sequence[str]) -> M:
    """A copy that has only the dotted `keys`. Reading any other raises AttributeError."""
    view = settings.model_copy()
    for name, value in settings:
        inner = [key.removeprefix(f"{name}.") for key in keys if key.startswith(f"{name}.")]
        if name not in keys:
            if inner:
                view.__dict__[name] = restricted(value, inner)
            else:
                del view.__dict__[name]
    return view
