"""What the command line prints."""

import json
import sys
import time

from skerry.core.io.exporting.numbers import result_data
from skerry.core.studies.study import Result
from skerry.core.tables import Table, shown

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

    def __init__(self) -> None:
        self.due, self.visible = time.monotonic() + 0.5, False

    def update(self, share: float) -> None:
        if time.monotonic() >= self.due and sys.stderr.isatty():
            print(f"\r[{'#' * int(30 * share):<30}] {share:4.0%}", end="", file=sys.stderr, flush=True)
            self.due, self.visible = time.monotonic() + 0.1, True

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        if self.visible:
            print(f"\r{' ' * 38}\r", end="", file=sys.stderr, flush=True)
