"""A small project with a book and a download, and ways to damage it between two nights.

The test suite plays a few rounds; `python -m scripts.check_damage` plays many.
"""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import yaml

from tailset.archive.manifest import verified_manifest
from tailset.archive.runs import latest_run, runs_by_age
from tailset.storage.files import checksum, read_json
from tailset.storage.layout import Layout
from tests.market.standin import StandIn
from tests.support import TAILSET, numbers, sample_prices

FIRST_NIGHT, SECOND_NIGHT = "2009-12-14", "2009-12-15"
HARMS = ("remove", "empty", "truncate", "flip a bit", "make unreadable", "replace by a folder")
#: Root reads any file, unless it starts the command without these two privileges.
UNPRIVILEGED = (
    ["setpriv", "--bounding-set", "-dac_override,-dac_read_search"] if os.geteuid() == 0 else []
)
#: The exit codes of a night that cannot do without a damaged file, by the file's area.
ALLOWED_FAILURES = {"study": {2, 3}, "inputs": {2, 3, 5}, "downloads": {3}, "lock": {8}}
AREAS = ("work", "results", "archive", "inputs", "downloads", "study", "records", "lock")


def honours_permissions():
    """Whether a command can be started for which a file without permissions is unreadable."""
    if not UNPRIVILEGED:
        return True
    if not shutil.which("setpriv"):
        return False
    return subprocess.run([*UNPRIVILEGED, "true"], capture_output=True).returncode == 0


def harm(path, kind, rng):
    if kind == "make unreadable":
        path.chmod(0)
        return
    content = bytearray(path.read_bytes())
    if kind in ("remove", "replace by a folder"):
        path.unlink()
        if kind != "remove":
            path.mkdir()
        return
    if kind == "flip a bit" and content:
        content[rng.randrange(len(content))] ^= 1 << rng.randrange(8)
    else:
        del content[0 if kind == "empty" else rng.randrange(len(content) + 1) :]
    # The file keeps its time, as it would after a fault of the disk.
    before = path.stat()
    path.chmod(0o644)
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def files_in(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file() and not path.is_symlink())


@contextmanager
def project_in(folder):
    """A project after its first night, with a server on loopback for its one download."""
    with StandIn() as server:
        server.fred["SPREAD"] = sample_prices().loc["2007-06-01":"2009-12-31", "JPM"]
        yield Project(folder, server.url)


class Project:
    def __init__(self, folder, mirror):
        self.folder, self._saved = folder / "project", folder / "saved"
        self.layout = Layout(self.folder / "results")
        (self.folder / "holdings").mkdir(parents=True)
        sample_prices().loc["2007-06-01":"2009-12-31", ["KO"]].to_csv(self.folder / "prices.csv")
        (self.folder / "holdings/2009-09-01.csv").write_text("asset,value\nKO,100000\n")
        study = {
            "prices": {"source": "file", "path": "prices.csv"},
            "factors": [
                {"name": "spread", "liquidity_horizon": 10, "source": "fred", "series": "SPREAD"}
            ],
            "downloads": {"mirror": mirror, "fred_spacing_seconds": 0, "attempts": 1},
            "portfolios": [{"name": "book", "positions": "holdings", "currency": "USD"}],
            "testing_start": "2008-07-01",
            "evaluation": {"start": "2009-09-01"},
            "models": ["hs-250", "riskmetrics-250"],
            "selectors": ["cmcs"],
            "cmcs": {"replications": 100},
            "targets": ["day1"],
        }
        (self.folder / "study.yaml").write_text(yaml.safe_dump(study))
        first = self.run(FIRST_NIGHT)
        assert first.returncode == 0, first.stderr
        shutil.copytree(self.folder, self._saved, symlinks=True)
        self.reset()
        self._fresh = {}

    def reset(self):
        """Back to the morning after the first night. The second night's holdings have arrived."""
        subprocess.run(["chmod", "-R", "u+rwX", self.folder], check=True)
        shutil.rmtree(self.folder)
        shutil.copytree(self._saved, self.folder, symlinks=True)
        (self.folder / f"holdings/{SECOND_NIGHT}.csv").write_text("asset,value\nKO,-250000\n")

    def run(self, day, results="results", command=None, folder=None):
        command = command or [*TAILSET, "run", "study.yaml", "--as-of", day, "--results", results]
        return subprocess.run(
            [*UNPRIVILEGED, *command] if honours_permissions() else command,
            cwd=folder or self.folder,
            env=os.environ | {"no_proxy": "127.0.0.1"},
            capture_output=True,
            text=True,
        )

    def files(self, area):
        root = self.layout.root
        areas = {
            "study": [self.folder / "study.yaml"],
            "inputs": [self.folder / "prices.csv", *files_in(self.folder / "holdings")],
            "downloads": files_in(self.folder / "data"),
            "work": files_in(root / "work"),
            "archive": files_in(root / "runs"),
            "records": files_in(root / "logs") + files_in(root / ".snakemake"),
            "lock": [root / ".lock"],
        }
        others = {path for paths in areas.values() for path in paths}
        areas["results"] = [path for path in files_in(root) if path not in others]
        return areas[area]

    def fresh_numbers(self):
        """Those of a run in an empty folder, on the study and the inputs as they are now."""
        inputs = (*self.files("study"), *self.files("inputs"))
        key = tuple((path.name, checksum(path)) for path in inputs if path.is_file())
        if key not in self._fresh:
            fresh = Layout(self.folder.with_name("fresh"))
            shutil.rmtree(fresh.root, ignore_errors=True)
            process = self.run(SECOND_NIGHT, results=fresh.root)
            assert process.returncode == 0, f"a fresh run fails: {process.stderr}"
            self._fresh[key] = numbers(fresh)
        return self._fresh[key]

    def stored(self):
        """The checksum of each file of the archived runs and of the downloads."""
        folders = (*runs_by_age(self.layout.runs), self.folder / "data")
        readable = [path for each in folders for path in files_in(each) if path.stat().st_mode & 4]
        return {path: checksum(path) for path in readable}

    def check_second_night(self, area, damaged=None):
        """Run it, assert what must hold, and say how it ended."""
        stored = self.stored()
        process = self.run(SECOND_NIGHT)
        lost = stored.items() - self.stored().items()
        assert not lost, f"lost or changed: {lost}"
        summary = read_json(self.layout.summary)
        assert summary["exit_code"] == process.returncode, process.stderr
        assert "Traceback" not in process.stderr, process.stderr
        if process.returncode:
            assert process.returncode in ALLOWED_FAILURES.get(area, ()), process.stderr
            assert summary["status"] == "failed" and "risk" not in summary
            assert damaged.name in summary["message"], process.stderr
            assert summary["message"] in process.stderr
            return f"failed with code {process.returncode}"
        self.assert_equals_a_fresh_run()
        return "equals a fresh run"

    def assert_equals_a_fresh_run(self):
        summary, run = read_json(self.layout.summary), latest_run(self.layout.runs)
        assert (summary["status"], summary["as_of"]) == ("complete", SECOND_NIGHT)
        assert summary["last_complete_run"] == run.name
        assert (self.layout.runs / "latest").readlink() == Path(run.name)
        assert json.loads((run / "summary.json").read_text()).items() <= summary.items()
        fresh = self.fresh_numbers()
        # A changed table is kept under another name, in case a person made the change.
        ours = {name: sha for name, sha in numbers(self.layout).items() if ".edited" not in name}
        assert ours == fresh, f"unlike a fresh run: {ours.items() ^ fresh.items()}"
        assert fresh.items() <= verified_manifest(run)["outputs"].items()


def play_round(project, rng):
    """Damage one random file, run the second night and check it. Returns what happened."""
    project.reset()
    area = rng.choices(AREAS, weights=(6, 3, 3, 3, 2, 1, 1, 0.3))[0]
    path, kind = rng.choice(project.files(area)), rng.choice(HARMS)
    if kind == "make unreadable" and not honours_permissions():
        kind = "remove"
    if kind == "replace by a folder" and area != "work":
        kind = "remove"
    harm(path, kind, rng)
    done = f"{kind}: {path.relative_to(project.folder)}"
    try:
        return f"{done}: {project.check_second_night(area, path)}"
    except (AssertionError, OSError, ValueError) as error:
        raise AssertionError(f"{done}: {error!r}") from error
