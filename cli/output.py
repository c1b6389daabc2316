"""What the command line prints."""

import errno
import json
import os
import shutil
import sys
import time

from skerry.core.errors import SkerryError
from skerry.core.io.exporting.numbers import result_data
from skerry.core.io.files import cause_of
from skerry.core.jobs import Job
from skerry.core.studies.study import Result
from skerry.core.tables import Table, shown
from skerry.core.time_left import TimeLeft

MOST_ROWS = 30
PATIENCE = 1.5  # seconds that the bar stands alone, before a provisional answer is worth its line
_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)  # as in `skerry rank FILE | head`; Windows gives the second


def show(result: Result, *, as_json: bool) -> None:
    text = json.dumps(result_data(result), allow_nan=False) if as_json else _as_text(result)
    try:
        print(text, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python fails again as it flushes at exit
        if error.errno not in _CLOSED_PIPE:
            raise SkerryError(f"cannot write the output: {cause_of(error)}") from None


def _as_text(result: Result) -> str:
    remarks = [*(f"Warning: {warning}" for warning in result.warnings), *result.notes]
    lines = [result.headline, *(f"  {remark}" for remark in remarks)]
    for table in filter(len, result.tables):
        lines += ["", table.title, *(f"  {line}" for line in _aligned(table))]
    return "\n".join(lines)


def _aligned(table: Table) -> list[str]:
    rows = [list(table.columns), *([shown(cell) for cell in row] for row in table.rows(MOST_ROWS))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
    if len(table) > MOST_ROWS:
        lines.append(f"… and {len(table) - MOST_ROWS:,} more rows: use --json or --csv")
    return lines


class ProgressBar:
    """Appears on a terminal once the work has taken half a second, and leaves no trace but provisional answers."""

    def __init__(self, job: Job) -> None:
        self.time_left, self.due, self.line = TimeLeft(job), time.monotonic() + 0.5, ""
        self.job, self.said = job, ""

    def draw(self) -> None:
        if time.monotonic() < self.due or not sys.stderr.isatty():
            return
        if self.job.provisional != self.said and time.monotonic() > self.due + PATIENCE:
            self.said = self.job.provisional
            self._write("")
            print(self.said, file=sys.stderr, flush=True)
        share = self.time_left.share
        bar = "" if share is None else f"[{'#' * int(30 * share):<30}] {int(100 * share):3}% "
        # A line that wraps could not be written over.
        self._write((bar + self.time_left.words())[: shutil.get_terminal_size().columns - 1])

    def _write(self, line: str) -> None:
        if line != self.line:
            print(f"\r{line:<{len(self.line)}}\r", end="", file=sys.stderr, flush=True)
            self.line = line

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *_: object) -> None:
        self._write("")
