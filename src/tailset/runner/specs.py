"""Job specs: the small first input of every job, which makes reruns follow content.

Snakemake alone misses an edited module, a changed file with an old time stamp, an edited result,
and a changed setting once its records are gone. A spec holds the job's settings, a digest of its
code and the checksums of the user's files that it reads. It is rewritten, so that the job runs
again, unless the job's receipt shows that it ran with this spec and that its files are unchanged.
"""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from tailset.archive.code import code_digest
from tailset.runner import receipts
from tailset.runner.plan import Plan
from tailset.storage.files import json_checksum, read_json, write_json
from tailset.storage.layout import Layout

M = TypeVar("M", bound=BaseModel)
Spec = dict[str, Any]

#: Some file systems round times to two seconds, and a file server's clock may be a little ahead.
CLOCK_SLACK_SECONDS = 5


def module_of(stage: str) -> str:
    return f"tailset.stages.{stage}"


def setting_at(settings: Mapping[str, Any], key: str) -> Any:
    """The value of a dotted key, such as stress.min_days. None within a section that is None."""
    value: Any = settings
    for part in key.split("."):
        value = None if value is None else value[part]
    return value


def make_spec(
    plan: Plan, stage: str, keys: Sequence[str], batch: Sequence[str], files: Mapping[str, str]
) -> Spec:
    """`keys` are the dotted settings that the stage may read, and `files` checksums by path."""
    spec = {
        "stage": stage,
        "batch": list(batch),
        "settings": {key: setting_at(plan.settings, key) for key in keys},
        "code": code_digest(module_of(stage)),
        "files": dict(files),
    }
    if "recipe" in keys:
        # A recipe's models are code that the stages do not import.
        spec["models"] = plan.study.fitted_models
    return spec


def read_spec(path: Path) -> Spec | None:
    """None if the file is missing or damaged."""
    try:
        return dict(read_json(path)["spec"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write_spec(path: Path, spec: Spec) -> None:
    # The time makes the content new too: Snakemake overlooks a small file that is only touched.
    write_json(path, {"spec": spec, "written": time.time_ns()})


def is_done(layout: Layout, job: str, spec: Spec, checksum_of: Callable[[Path], str]) -> bool:
    """True if the job ran with this spec, and all that it read and wrote is as it was then."""
    receipt = receipts.read_receipt(layout, job)
    if receipt is None or receipt.spec != json_checksum(spec):
        return False
    if read_spec(layout.spec(job)) != spec or receipts.altered_files(layout, receipt.written):
        return False
    try:
        if any(checksum_of(layout.root / name) != then for name, then in receipt.read.items()):
            return False
    except OSError:
        return False
    # Snakemake refuses to go on from a file that is dated in the future, as a copy can be.
    files = [layout.spec(job), *(layout.root / entry["file"] for entry in receipt.written)]
    return max(path.stat().st_mtime for path in files) < time.time() + CLOCK_SLACK_SECONDS


def ask_again(layout: Layout, job: str, spec: Spec) -> None:
    """Make Snakemake run the job, by a spec that is newer than the job's files."""
    receipt = receipts.read_receipt(layout, job)
    written = receipt.written if receipt else []
    receipts.set_aside(layout, receipts.altered_files(layout, written))
    write_spec(layout.spec(job), spec)
    # With rounded times, or a clock that is a little ahead, a file can seem as new as the spec.
    now = layout.spec(job).stat().st_mtime
    for entry in written:
        path = layout.root / entry["file"]
        with suppress(OSError):
            if path.stat().st_mtime >= now:
                os.utime(path, (now, now - CLOCK_SLACK_SECONDS))


def restricted(settings: M, keys: Sequence[str]) -> M:
    """A copy that has only the dotted `keys`. Reading any other raises AttributeError."""
    view = settings.model_copy()
    for name, value in settings:
        if name in keys:
            continue
        inner = [key.removeprefix(f"{name}.") for key in keys if key.startswith(f"{name}.")]
        if not inner:
            del view.__dict__[name]
        elif value is not None:
            view.__dict__[name] = restricted(value, inner)
    return view
