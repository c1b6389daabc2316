"""What the command line prints."""

import json
import shutil
import sys
import time

from skerry.core.io.exporting.numbers import result_data
from skerry.core.jobs import Job
from skerry.core.studies.study import Result
from skerry.core.tables import Table, shown
from skerry.core.time_left import TimeLeft

MOST_ROWS = 30


def show(result: Result, *, as_json: bool) -> None:
    if as_json:
        print(json.dumps(result_data(result), allow_nan=False))
        return
    lines = [*(f"Warning: {warning}" for warning in result.warnings), *result.notes]
    print("\n".join([result.headline, *(f"  {line}" for line in lines)]))
    for table in filter(len, result.tables):
        print(f"\n{table.title}\n{_aligned(table)}")


def _aligned(table: Table) -> str:
    rows = [list(table.columns), *([shown(cell) for cell in row] for row in table.rows(MOST_ROWS))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows
    ]
    return "\n".join(
        lines
        + ([f"  … and {len(table) - MOST_ROWS:,} more rows: use --json or --csv"] if len(table) > MOST_ROWS else [])
    )


class ProgressBar:
    """Appears on a terminal once the work has taken half a second, and leaves no trace."""

    def __init__(self, job: Job) -> None:
        self.time_left, self.due, self.line = TimeLeft(job), time.monotonic() + 0.5, ""

    def draw(self) -> None:
        if time.monotonic() < self.due or not sys.stderr.isatty():
            return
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
