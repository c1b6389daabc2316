"""Kill the program at random moments while it edits and saves, and count what was lost.

    python -m tests.killing 200 [--interval MILLISECONDS] [--seed N]

Each life of the program opens the same file, recovers what the last one left, and edits and saves until it is killed.
A write takes only milliseconds, so every second kill is aimed at one. On Linux each life is forked from this process,
which has imported everything and has no Qt application. Elsewhere it is started afresh, which takes seconds longer.
"""

import argparse
import multiprocessing
import os
import random
import sys
import tempfile
import threading
import time
import traceback
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # no thread may be running at a fork

from PySide6.QtCore import QTimer, qInstallMessageHandler
from PySide6.QtWidgets import QMessageBox

from skerry.core import InputError, load, run, save
from skerry.core.io.gallery import example
from skerry.core.io.project_writer import to_text
from skerry.gui import app, files, preferences, recovery

EDITS, SAVES, LIFE = 6, 0.6, 2.5  # edits and saves in an interval of the autosave; the most intervals of editing
AIM = 0.012  # seconds after a write begins within which an aimed kill comes
PATIENCE = 120  # seconds
FIRST = replace(example("reintroduction").bare, description="Long enough to take a while to write. " * 10_000)


def edition(number):
    """The project after so many edits. The number stands at both ends of its file."""
    scenario = replace(FIRST, title=f"Scenario {number}")
    return replace(FIRST, title=str(number), horizon=20.0 + number % 7, scenarios={"Last": scenario})


def edition_in(path):
    """None if the file is not exactly one of the editions."""
    try:
        project = load(path)
        return int(project.title) if to_text(project.bare) == to_text(edition(int(project.title))) else None
    except (InputError, ValueError):
        return None


def editions_of_copies():
    return [edition_in(copy) for copy in (preferences.data_folder() / "recovery").glob("[!.]*.skerry")]


def live(path, interval, seed, pipe):
    """One life. It sends what it does as (what, edition, time)."""
    chance, sending = random.Random(seed), threading.Lock()

    def say(what, number=0):
        with sending:
            pipe.send((what, number, time.time()))

    def announced_save(project, target):
        say("writing")
        save(project, target)
        say("written", int(project.title))

    def edit():
        number = int(window.document.project.title) + 1
        window.document.edit("Edit", edition(number))
        say("edited", number)
        if chance.random() < SAVES / EDITS:
            window.actions_["save"].trigger()
        QTimer.singleShot(round(chance.uniform(0, 2) * interval / EDITS), edit)

    def finish_reading():
        while window.files.reading.busy:
            application.processEvents()
            time.sleep(0.002)

    sys.excepthook = lambda *error: (traceback.print_exception(*error), os._exit(1))
    qInstallMessageHandler(lambda *_: None)
    files.save = recovery.save = announced_save
    recovery.INTERVAL = interval
    application = app.prepare_application()
    window = app.Window(edition(0))
    window.show()
    window.take_files([path])
    finish_reading()
    window.files.offer_recovery()
    for box in window.findChildren(QMessageBox):
        # Only when warned does this user look whether the file is as new as the copy.
        is_stale = "saved since" in box.text() and edition_in(path) >= max(editions_of_copies())
        answer = "&Discard" if is_stale else "&Recover"
        say(answer)
        next(button for button in box.buttons() if button.text() == answer).click()
    finish_reading()
    say("began", int(window.document.project.title))
    edit()
    application.exec()


def kill_once(path, interval, chance, *, aimed):
    """What the life said, and when it was killed."""
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=live, args=(path, interval, chance.random(), theirs))
    process.start()
    theirs.close()
    said = []

    def listen_for(what):
        while True:
            if not ours.poll(PATIENCE):
                raise TimeoutError(f"the program never said {what!r}")
            said.append(ours.recv())
            if said[-1][0] == what:
                return

    try:
        listen_for("began")
        end = time.monotonic() + chance.uniform(0, LIFE - aimed) * interval / 1000
        while ours.poll(max(0, end - time.monotonic())):
            said.append(ours.recv())
        if aimed:
            listen_for("writing")
            time.sleep(chance.uniform(0, AIM))
    finally:
        process.kill()
        killed_at = time.time()
        process.join()
    try:
        while True:
            said.append(ours.recv())
    except (EOFError, OSError):
        ours.close()
    return said, killed_at


@dataclass
class Tally:
    faults: Counter = field(default_factory=Counter)
    seen: Counter = field(default_factory=Counter)
    ages: list = field(default_factory=list)
    """For each kill that lost edits, the seconds since the oldest of them."""


def kill_repeatedly(kills, interval, seed, folder):
    os.environ["SKERRY_HOME"] = str(folder / "home")
    path, copies_folder = folder / "work.skerry", folder / "home" / "recovery"
    save(edition(0), path)
    run("risk", FIRST, replicates=2)  # loads the libraries and kernels that each life would
    chance, tally, on_disk = random.Random(seed), Tally(), 0
    for kill in range(kills):
        strays = set(folder.glob(".*"))
        said, killed_at = kill_once(path, interval, chance, aimed=kill % 2 == 1)
        counts = Counter(what for what, _, _ in said)
        began = next(number for what, number, _ in said if what == "began")
        written = max([began, *(number for what, number, _ in said if what == "written")])
        in_file, in_copies = edition_in(path), editions_of_copies()
        tally.faults["starts without the newest work on disk"] += began < on_disk
        on_disk = max(number or 0 for number in (in_file, *in_copies))
        lost = [at for what, number, at in said if what == "edited" and number > on_disk]
        windows = {each.name.lstrip(".").partition(".")[0] for each in copies_folder.iterdir()}
        tally.faults["damaged project files"] += in_file is None
        tally.faults["damaged recovery files"] += in_copies.count(None)
        tally.faults["kills that lost work already written"] += on_disk < written
        tally.faults["starts that left an earlier life's recovery files"] += len(windows) > 1
        tally.seen["kills"] += 1
        tally.seen["kills during a write"] += counts["writing"] > counts["written"]
        tally.seen["edits"] += counts["edited"]
        tally.seen["edits lost"] += len(lost)
        tally.seen["recoveries"] += counts["&Recover"]
        tally.seen["copies offered as older than the file"] += counts["&Discard"]
        tally.seen["temporary files left beside the project"] += len(set(folder.glob(".*")) - strays)
        tally.ages += [killed_at - at for at in lost[:1]]
    tally.seen["of those, still there at the end"] = len(list(folder.glob(".*")))
    return tally


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kills", type=int)
    parser.add_argument("--interval", type=int, default=recovery.INTERVAL, help="of the autosave, in milliseconds")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        tally = kill_repeatedly(arguments.kills, arguments.interval, arguments.seed, Path(folder))
    for what, count in (*tally.seen.items(), *tally.faults.items()):
        print(f"{count:6} {what}")
    ages = sorted(tally.ages) or [0]
    print(
        f"{len(tally.ages):6} kills that lost edits. The oldest edit lost was {ages[len(ages) // 2]:.2f} s old at the "
        f"median and {ages[-1]:.2f} s at most, with an autosave every {arguments.interval / 1000:g} s"
    )
    return int(any(tally.faults.values()))


if __name__ == "__main__":
    sys.exit(main())
