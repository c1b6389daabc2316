"""What the menus do with rasters."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from skerry.core.io.importing.importer import usual_model
from skerry.core.io.importing.request import Imported
from skerry.core.io.rasters.rebuild import relocated
from skerry.core.io.rasters.source import RasterMissingError, raster_of
from skerry.core.project.project import Project
from skerry.core.project.raster import Painted
from skerry.gui.canvas.brush import Brush
from skerry.gui.dialogs.asking import tell
from skerry.gui.dialogs.paths import choose_file
from skerry.gui.raster import painting, work
from skerry.gui.raster.dialog import RasterDialog

if TYPE_CHECKING:
    from skerry.gui.window import Window

T = TypeVar("T")


class Rasters:
    def __init__(self, window: "Window") -> None:
        self.window, self.document = window, window.document
        self.looking, self.measuring = window.workers.lane("Reading"), window.workers.lane("Measuring")

    def _open(self, subject: work.Subject, made: Callable[[Imported], object]) -> RasterDialog:
        self.measuring.cancel()  # a stroke that is still being worked out, which then says so
        return RasterDialog(self.window, subject, (self.looking, self.measuring), made)

    def import_file(self, path: Path, model: str = "") -> RasterDialog:
        subject = work.NewRaster(path, model or usual_model(path))
        return self._open(subject, partial(self.window.exchange.adopt, merge=False))

    def revise(self) -> None:
        """Change the habitat or the costs. A project without a raster takes its costs from one."""
        if self.document.project.raster is None:
            choose_file(self.window, "Raster of land cover or resistance", work.FILES, self.take_costs)
        else:
            self._with_raster(raster_of, self._revise)

    def take_costs(self, path: Path) -> RasterDialog:
        project = self.document.project
        return self._open(work.NewRaster(path, project.model, project), partial(self._revised, project))

    def _revise(self, _: object) -> None:
        project = self.document.project
        self._open(work.KeptRaster(project), partial(self._revised, project))

    def _revised(self, before: Project, imported: Imported) -> None:
        self._apply("Change habitat or costs", before, imported.project, " ".join(imported.notes))

    def _apply(self, text: str, before: Project, after: Project, message: str) -> bool:
        if self.document.project is not before:
            self.window.complain(f"“{text}” was not done, because the project changed in the meantime")
            return False
        done = self.document.attempt(text, lambda _: after)
        if done:
            self.window.inform(message)
        return done

    def _with_raster(self, read: Callable[[Project], T], then: Callable[[T], object]) -> None:
        """Go on once the project's rasters are known to be there, and ask for one that has moved."""
        project = self.document.project

        def find() -> T | RasterMissingError:
            try:
                return read(project)
            except RasterMissingError as error:
                return error

        def relocate(path: Path) -> None:
            self.looking.submit(partial(relocated, project, path), moved, ask_again)

        def moved(after: Project) -> None:
            if self._apply("Find the raster", project, after, ""):
                self._with_raster(read, then)

        def ask_again(message: str) -> None:
            browse = partial(choose_file, self.window, "Find the raster", work.FILES, relocate)
            tell(self.window, "Where is the raster?", message, {"&Find it…": browse, "Cancel": None})

        def found(outcome: T | RasterMissingError) -> None:
            if isinstance(outcome, RasterMissingError):
                ask_again(str(outcome))
            elif self.document.project.raster is project.raster:
                then(outcome)

        self.looking.submit(find, found, self.window.complain)

    def paint(self, kind: painting.Paint) -> None:
        if self.measuring.busy:  # the next stroke would take its place
            self.window.complain("the last stroke is still being worked out: wait for it, or cancel it")
            return
        self._with_raster(
            painting.palette_of,
            lambda palette: painting.ask_for_paint(self.window, self.document.project, palette, kind, self._load_brush),
        )

    def _load_brush(self, change: Painted, as_scenario: bool) -> None:
        self.window.show_view("map")
        self.window.canvas.take_brush(Brush(change, partial(self._stroke, as_scenario)))
        self.window.canvas.setFocus()

    def _stroke(self, as_scenario: bool, change: Painted) -> None:
        system, canvas = self.document.system, self.window.canvas

        def done(both: tuple[Project, str]) -> None:
            canvas.show_wet(None)
            if self._apply(f"Paint {change.name}", system.project, *both) and as_scenario:
                self.window.open_study("compare", run=True)

        def failed(message: str) -> None:
            canvas.show_wet(None)
            self.window.complain(f"{change.name} was not painted: {message[:1].lower()}{message[1:]}")

        canvas.show_wet(change)
        self.measuring.submit(partial(painting.painted, system, change, as_scenario=as_scenario), done, failed)
