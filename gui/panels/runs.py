"""Running the studies of a panel on a worker, and keeping their results in the document."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal

from skerry.core.analysis.measures import Span
from skerry.core.errors import SkerryError
from skerry.core.io.kept_results import entry_of, result_of
from skerry.core.project.project import Project
from skerry.core.project.workspace import part_of
from skerry.core.studies.opening import completed_spans
from skerry.core.studies.study import Result, Study
from skerry.gui.document import Document
from skerry.gui.jobs import CANCELLED, Workers
from skerry.gui.panels.options import OptionsForm

Shown = tuple[Result, Project | None]
"""A result and the project that it is about; None for one that was out of date in the file."""


@dataclass(frozen=True)
class Run:
    """What came of a study so far."""

    shown: Shown | None = None
    options: dict[str, Any] | None = None
    """The state of its form."""
    complete: bool = False
    failure: str = ""
    unasked: Project | None = None
    """The project for which it began by itself, if it did. Such a run follows the edits."""


class Runs(QObject):
    changed = Signal(str)
    """With the command."""

    def __init__(self, studies: list[Study], document: Document, workers: Workers) -> None:
        super().__init__(document)
        self.document, self.commands = document, [study.command for study in studies]
        self.lane, self.reading = workers.lane(str(studies[0].topic)), workers.lane()
        self.latest = dict.fromkeys(self.commands, Run())
        self.kept: dict[str, Run] = {}
        """The last complete run of each study."""
        self._running = ""

    def start(self, study: Study, form: OptionsForm, *, unasked: bool, filled: Callable[[], None]) -> None:
        """`filled` is called once the form holds the ranges that were left to be chosen."""
        self.stop()
        system, command = self.document.system, study.command
        self._running = command
        # A run that follows an edit leaves the old figure up, marked, so that the panel does not flicker.
        begun = Run(self.latest[command].shown if unasked else None, unasked=system.project if unasked else None)
        failed = partial(self._failed, command)
        try:
            options = form.read()
        except SkerryError as error:
            self._set(command, replace(begun, shown=None, failure=str(error)))
            return
        names = [option.name for option in study.options if option.kind == "span"]
        state = form.state

        def compute(spans: list[Span]) -> None:
            chosen, typed_since = dict(zip(names, spans, strict=True)), form.state
            for name, span in chosen.items():
                if isinstance(options[name], str):
                    state[name] = [span.name, f"{span.low:.7g}", f"{span.high:.7g}"]
                    if typed_since[name] == [options[name], "", ""]:
                        form.restore({name: state[name]})
            filled()
            self.lane.submit(
                partial(_computed, study, system.project, options | chosen),
                partial(self._done, command, replace(begun, options=state), system.project),
                failed,
                lambda result: self._set(command, replace(begun, shown=(result, system.project), options=state)),
                remote=True,
            )

        asked = [options[name] for name in names]
        if all(isinstance(each, Span) for each in asked):
            compute(asked)
        else:
            self.lane.submit(partial(completed_spans, system, asked), compute, failed)
        self._set(command, begun)

    def stop(self) -> None:
        """Give up the run under way, and go back to the study's last complete one."""
        if self.lane.busy:
            self.lane.drop()
            self._set(self._running, self.kept.get(self._running, Run()))

    def pin(self, command: str) -> None:
        """Make a result the user's own, so that it stays as it is through edits."""
        self.latest[command] = replace(self.latest[command], unasked=None)
        if command in self.kept:
            self.kept[command] = replace(self.kept[command], unasked=None)

    def read_saved(self) -> None:
        self.lane.drop()
        self.reading.drop()
        self.kept, self.latest = {}, dict.fromkeys(self.commands, Run())
        saved = part_of(self.document.workspace, "results")
        entries = {command: saved[command] for command in self.commands if command in saved}
        if entries:
            self.reading.submit(
                partial(_read, entries, self.document.project), self._restore, self.document.refused.emit
            )

    def _restore(self, runs: dict[str, Run]) -> None:
        for command, run in runs.items():
            if run.complete:
                self.kept.setdefault(command, run)
            untouched = self.latest[command] == Run() and not (self.lane.busy and self._running == command)
            if untouched:
                self._set(command, run)

    def _set(self, command: str, run: Run) -> None:
        self.latest[command] = run
        self.changed.emit(command)

    def _done(self, command: str, run: Run, project: Project, computed: tuple[Result, dict[str, Any]]) -> None:
        result, entry = computed
        self.kept[command] = replace(run, shown=(result, project), complete=True)
        self.document.keep("results", command, entry | {"options": run.options}, worth_asking=run.unasked is None)
        self._set(command, self.kept[command])

    def _failed(self, command: str, error: str) -> None:
        run = self.latest[command]
        partly = run.options is not None
        if error == CANCELLED:
            failure = "cancelled: this is only a part of the result" if partly else error
            self._set(command, Run(run.shown if partly else None, run.options, failure=failure))
        else:
            self._set(command, Run(failure=error, unasked=run.unasked))


def _computed(study: Study, project: Project, options: dict[str, Any]) -> tuple[Result, dict[str, Any]]:
    result = study.run(project, **options)
    return result, entry_of(result, project)


def _read(entries: dict[str, Any], project: Project) -> dict[str, Run]:
    runs = {}
    for command, entry in entries.items():
        try:
            result, fresh = result_of(entry, project)
            runs[command] = Run((result, project if fresh else None), part_of(entry, "options"), complete=True)
        except SkerryError as error:
            runs[command] = Run(failure=f"the saved result cannot be shown, since {error}. Run the study again")
    return runs
