"""Kill runs at random moments, rerun each, and compare with an undisturbed run.

python -m scripts.check_kills [KILLS]
"""

import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from tailset.archive.manifest import verified_manifest
from tailset.archive.runs import latest_run
from tailset.storage.layout import Layout
from tests.support import TAILSET, numbers, run_study, small_study, tailset

DAYS = ("2009-11-30", "2009-12-01")


def main(kills: int, folder: Path) -> int:
    """Kills alternate between a first run and the next day's, and between the command alone and
    its whole process group."""
    settings, rng, failures = small_study(folder), random.Random(0), 0
    expected = {
        day: numbers(run_study(settings, folder, "--as-of", day, results=day)) for day in DAYS
    }
    started = time.perf_counter()
    run_study(settings, folder, "--as-of", DAYS[1], results=DAYS[0])
    duration = time.perf_counter() - started
    kill = landed_kills = 0
    while landed_kills < kills:
        layout, day = Layout(folder / f"killed-{kill // 2}"), DAYS[kill % 2]
        command = ["run", folder / "study.yaml", "--results", layout.root, "--as-of", day]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen([*TAILSET, *command], start_new_session=True, **quiet)
        moment = rng.uniform(0.03, 0.97) * duration
        time.sleep(moment)
        with suppress(ProcessLookupError):
            (os.killpg if kill // 2 % 2 else os.kill)(process.pid, signal.SIGKILL)
        landed = process.wait() == -signal.SIGKILL
        rerun = tailset(*command)
        runs = [verified_manifest(run) for run in layout.runs.glob("[0-9]*")]
        sound = rerun.returncode == 0 and numbers(layout) == expected[day]
        sound = sound and len(runs) == kill % 2 + 1
        sound = sound and verified_manifest(latest_run(layout.runs))["settings"]["as_of"] == day
        failures += not sound
        event = "killed" if landed else "had finished"
        print(
            f"{kill + 1:2}. {event} at {moment:4.1f} s: {'recovered' if sound else 'FAILED'}",
            flush=True,
        )
        if not sound:
            print(rerun.stderr)
        kill, landed_kills = kill + 1, landed_kills + landed
    print(f"{kill - failures} passed, {failures} failed")
    return failures


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="tailset-kills-") as name:
        sys.exit(bool(main(int(sys.argv[1]) if sys.argv[1:] else 20, Path(name))))
