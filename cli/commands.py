"""Builds the parser, runs the chosen command as a job, and turns errors into one line and an exit status."""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NoReturn

from skerry.cli import files, studies
from skerry.cli.output import ProgressBar, show
from skerry.core import jobs, version
from skerry.core.errors import InputError, SkerryError
from skerry.core.studies.study import Result

TICK = 0.1  # seconds


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        print(f"Skerry {version()}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    # Abbreviated flags would turn every new flag into a possible break.
    parser = _Parser(
        "skerry",
        description="A workbench for metapopulation models. 'skerry [FILE]' opens the window.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(name: str, help: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=help, description=help, allow_abbrev=False)
        command.add_argument("--json", action="store_true", help="print one JSON object")
        command.add_argument(
            "--workers", type=int, default=jobs.usable_cores(), metavar="N", help="the most cores to use"
        )
        command.add_argument("--scheduler", default="", metavar="ADDRESS", help="send the work to this Dask scheduler")
        return command

    studies.add_commands(add)
    files.add_commands(add)
    return parser


def _interruptibly(job: jobs.Job, arguments: argparse.Namespace) -> Result:
    """Work on another thread, so that Ctrl+C can cancel a compiled kernel too."""

    def work() -> Result:
        with jobs.running(job):
            return arguments.run(arguments)

    if arguments.run is files.selftest:  # Qt must have the main thread
        return work()
    with ProgressBar(job) as bar, ThreadPoolExecutor(1) as thread:
        try:
            future = thread.submit(work)
            while not wait([future], TICK).done:  # on Windows, Ctrl+C cannot end a wait that has no timeout
                bar.draw()
            return future.result()
        finally:
            job.cancel()


def run_command(words: list[str]) -> int:
    try:
        arguments = build_parser().parse_args(words)
        if arguments.workers < 1:
            raise InputError("--workers must be 1 or more")
        job = jobs.Job(workers=arguments.workers, scheduler=arguments.scheduler, processes=True)
        show(_interruptibly(job, arguments), as_json=arguments.json)
    except (SkerryError, MemoryError) as error:
        print(f"skerry: {str(error) or 'out of memory'}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    return 0
