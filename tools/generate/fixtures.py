"""Remakes tests/data/release-1.0.0 with release 1.0.0 itself, taken from this checkout's history.

The files show that what users stored still opens, so remake them only to add to them.
"""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

COMMIT = "e3e1a78"
CHECKOUT = Path(__file__).resolve().parents[2]
FIXTURES = CHECKOUT / "tests/data/release-1.0.0"
SWEEP = ("--vary", "control.transfer_days=0.5,0.75", "--seeds", "2", "--workers", "1")
PATIENCE_S = 600


class Release:
    """Runs the release's own code, in the folder `work`."""

    def __init__(self, source: Path, work: Path) -> None:
        self.source, self.work = source, work
        self.environment = {**os.environ, "PYTHONPATH": str(source)}
        archive = subprocess.run(["git", "archive", COMMIT], cwd=CHECKOUT, check=True, stdout=subprocess.PIPE)
        subprocess.run(["tar", "x"], cwd=source, input=archive.stdout, check=True)

    def python(self, *words: object) -> bytes:
        command = [sys.executable, *map(str, words)]
        return subprocess.check_output(command, cwd=self.work, env=self.environment, timeout=PATIENCE_S)

    def ringkeeper(self, *words: object) -> bytes:
        return self.python("-m", "groundsim", *words)


def make_run(release: Release) -> None:
    """A run with processes, and what the release's own commands made of it."""
    work = release.work
    release.ringkeeper("run", "drift.toml", "--trace", "--out", "run")
    for bulky in ("report.html", "cost.png"):
        (work / "run" / bulky).unlink()
    (work / "exports").mkdir()
    release.ringkeeper("oem", "run", "--out", "oem")
    shutil.copy(work / "oem/3.oem", work / "exports")
    release.ringkeeper("log", "run/logs/sat-2.rklog", "--csv", "exports/sat-2.csv")
    (work / "exports/timeline.txt").write_bytes(release.ringkeeper("log", "run"))


def make_snapshots(release: Release) -> None:
    release.ringkeeper("run", "waypoint.toml", "--in-process", "--no-report", "--out", "legs")
    (release.work / "snapshots").mkdir()
    release.python(Path(__file__).resolve().with_name("cut_logs.py"), "run", "legs", "snapshots")


def make_campaign(release: Release) -> None:
    """Four cases, interrupted as by Ctrl-C after the second."""
    folder = release.work / "campaign"
    journal, definition = folder / "results.jsonl", folder / "campaign.json"
    command = [sys.executable, "-m", "groundsim", "campaign", "drift.toml", "--out", "campaign", *SWEEP]
    with subprocess.Popen(
        command, cwd=release.work, env=release.environment, stderr=subprocess.PIPE
    ) as process:
        next(line for line in process.stderr or () if line.startswith(b"2/4"))
        process.send_signal(signal.SIGINT)
        process.communicate()
    if journal.read_text().count("\n") != 2:
        sys.exit("the campaign did not stop after two cases; try again")
    definition.write_text(definition.read_text().replace(str(release.work), "/studies"))


def pack(work: Path, name: str, folders: list[str]) -> None:
    """An archive keeps the keys' mode 600, which git would not."""
    private = re.compile(b"|".join(re.escape(str(text).encode()) for text in (work.parent, CHECKOUT)))
    host = socket.gethostname().encode()

    def anonymous(entry: tarfile.TarInfo) -> tarfile.TarInfo:
        data = (work / entry.name).read_bytes() if entry.isfile() else b""
        if private.search(data) or (len(host) > 5 and host in data):
            sys.exit(f"{entry.name} names this machine or a path on it")
        entry.uid = entry.gid = entry.mtime = 0
        entry.uname = entry.gname = ""
        return entry

    with tarfile.open(work / name, "w:xz") as archive:
        for folder in folders:
            archive.add(work / folder, folder, filter=anonymous)
    shutil.copy(work / name, FIXTURES)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        source, work = Path(scratch).resolve() / "source", Path(scratch).resolve() / "work"
        source.mkdir()
        work.mkdir()
        release = Release(source, work)
        for scenario in FIXTURES.glob("*.toml"):
            shutil.copy(scenario, work)
        make_run(release)
        make_snapshots(release)
        make_campaign(release)
        release.ringkeeper("provision", "drift.toml", "--out", "fleet")
        release.python(source / "tools/make_fixtures.py")
        pack(work, "stored.tar.xz", ["run", "exports", "snapshots", "campaign", "fleet"])
        shutil.copytree(source / "tests/data/format-1", FIXTURES / "bench", dirs_exist_ok=True)
    print(f"Wrote {FIXTURES}")


if __name__ == "__main__":
    main()
