"""Every action of the window, each declared once with its key and its rule for being enabled."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu

from skerry.core import version
from skerry.core.figures.cost_paths import paths_of
from skerry.gui import preferences, theme
from skerry.gui.dialogs import landscape
from skerry.gui.dialogs.actions import edit_actions
from skerry.gui.dialogs.asking import ask, tell, whole_number
from skerry.gui.dialogs.manual import CONTENTS
from skerry.gui.dialogs.new_project import NewProject
from skerry.gui.raster.painting import CLEARING, RESTORED, ROAD
from skerry.gui.timeline.commands import additions, limited_events
from skerry.gui.workspace.arrangement import LAYOUTS

if TYPE_CHECKING:
    from skerry.gui.window import Window


@dataclass(frozen=True)
class Command:
    name: str
    text: str
    act: Callable[[], object]
    keys: str = ""
    enabled: Callable[[], object] | None = None
    tip: str = ""


def _layouts(window: "Window") -> list[Command]:
    return [
        Command(
            f"layout-{name}",
            layout.label,
            partial(window.workspace.arrange, layout.arrangement),
            f"Ctrl+{number}",
            tip=layout.tip,
        )
        for number, (name, layout) in enumerate(LAYOUTS.items(), 1)
    ]


def _views(window: "Window", *, questions: bool) -> list[Command]:
    """Each shows its view, or closes it."""
    workspace = window.workspace
    views = [pane.view for pane in workspace.panes.values() if pane.view.is_question == questions]
    return [
        Command(
            f"view-{view.name}",
            view.label,
            partial(workspace.toggle_view, view.name),
            f"Alt+{number}" if questions else "",
            tip="Open this question, or close it" if questions else "",
        )
        for number, view in enumerate(views, 1)
    ]


def _declared(window: "Window") -> dict[str, list[Command | None]]:
    """By menu. None is a separator."""
    document, canvas, files, editing, exchange = (
        window.document,
        window.canvas,
        window.files,
        window.editing,
        window.exchange,
    )

    rasters = window.rasters

    def has_paths() -> bool:
        return bool(paths_of(document.project))

    def has_patches() -> bool:
        return bool(document.project.patches)

    def can_link() -> bool:
        return len(document.project.patches) > 1 and document.system.family.link_field is not None

    def linker(rule: str) -> Callable[[], object]:
        return partial(landscape.ask_for_links, window, document, editing.later, rule)

    def exporter(*kinds: str, links: bool = False) -> Callable[[], object]:
        return partial(exchange.export_project, list(kinds), links=links)

    def clipboard(name: str, text: str, keys: str) -> Command:
        return Command(name, text, partial(editing.perform, name), keys)

    return {
        "&File": [
            Command("new", "&New…", partial(NewProject, window), "Ctrl+N"),
            Command("open", "&Open…", files.choose_and_open, "Ctrl+O"),
            Command("gallery", "E&xamples…", exchange.open_gallery, "Ctrl+G", tip="Open a worked example"),
            Command(
                "import", "&Import…", exchange.open_import, "Ctrl+I", tip="Read patches, links or surveys from a file"
            ),
            Command(
                "import-matrix",
                "Import a stage &matrix…",
                window.import_stage_matrix,
                "",
                lambda: window.has_life_cycle,
            ),
            None,
            Command("save", "&Save", files.save, "Ctrl+S"),
            Command("save-as", "Save &as…", files.save_as, "Ctrl+Shift+S"),
            Command("details", "Project &details…", partial(landscape.ask_for_details, window, document)),
            None,
            Command("report", "&Report…", exchange.export_report, "Ctrl+P", has_patches),
            None,
            Command("quit", "&Quit", window.close, "Ctrl+Q"),
        ],
        "&Export": [
            Command("export-view", "The &plot or table in view…", window.export_view, "Ctrl+E"),
            Command("export-map", "&Map…", exchange.export_map, "", has_patches),
            Command(
                "export-patches",
                "Patches with &results…",
                exporter("CSV (*.csv)", "GeoPackage (*.gpkg)", "GeoJSON (*.geojson)"),
                "",
                has_patches,
            ),
            Command(
                "export-links", "&Links…", exporter("CSV (*.csv)", links=True), "", lambda: len(document.project.links)
            ),
            Command("export-paths", "Least-&cost paths…", exchange.export_paths, "", has_paths),
            Command("export-verdict", "A table of the &verdict…", exchange.export_verdict, "", has_patches),
            Command("export-ode", "&Equations for XPPAUT…", exporter("XPPAUT (*.ode)"), "", has_patches),
        ],
        "&Edit": [
            Command("undo", "&Undo", document.undo, "Ctrl+Z", lambda: document.done),
            Command("redo", "&Redo", document.redo, "Ctrl+Shift+Z; Ctrl+Y", lambda: document.undone),
            None,
            clipboard("cut", "Cu&t", "Ctrl+X"),
            clipboard("copy", "&Copy", "Ctrl+C"),
            clipboard("paste", "&Paste", "Ctrl+V"),
            clipboard("delete", "&Delete", "Del; Backspace"),
            clipboard("select-all", "Select &all", "Ctrl+A"),
            Command(
                "rename", "Re&name patch", window.rename_selected, "F2", lambda: len(document.selection.patches) == 1
            ),
            Command("find", "F&ind a patch…", window.find_patch, "Ctrl+F", has_patches),
            None,
            Command("preferences", "Pre&ferences…", partial(_ask_for_preferences, window), "Ctrl+,"),
        ],
        "&Landscape": [
            Command(
                "select",
                "&Select",
                partial(canvas.set_tool, "select"),
                "S",
                tip="Click or box to select, and drag to move",
            ),
            Command(
                "draw",
                "&Draw",
                partial(canvas.set_tool, "draw"),
                "D",
                tip="Click to add a patch, and drag between patches to link them",
            ),
            Command("link", "&Link", partial(canvas.set_tool, "link"), "L", tip="Drag from one patch to another"),
            Command(
                "both",
                "&Both ways",
                lambda: setattr(canvas, "both_ways", window.actions_["both"].isChecked()),
                "B",
                tip="New links go both ways. Shift does the opposite",
            ),
            None,
            Command("add-patch", "Add a &patch", editing.add_patch, "Ins"),
            Command(
                "add-shape",
                "Add a &ring, chain, grid, star or random landscape…",
                partial(landscape.ask_for_shape, window, document, editing.later),
            ),
            None,
            Command(
                "link-two",
                "Link the &two selected",
                editing.link_selected,
                "Ctrl+L",
                lambda: can_link() and len(document.selection.patches) == 2,
            ),
            Command("link-all", "Link &all…", linker("all"), "", can_link),
            Command("link-nearest", "Link the &nearest…", linker("nearest"), "", can_link),
            Command("link-kernel", "Link by d&istance…", linker("kernel"), "", can_link),
            None,
            Command("actions", "Candidate acti&ons…", partial(edit_actions, window, document), "", has_patches),
            None,
            Command("raster", "&Habitat and costs from a raster…", rasters.revise, "Ctrl+R", has_patches),
            Command("paint-road", "Paint a road…", partial(rasters.paint, ROAD), "R", rasters.can_paint),
            Command("paint-clearing", "Paint a cl&earing…", partial(rasters.paint, CLEARING), "", rasters.can_paint),
            Command(
                "paint-restored", "Paint a restored area…", partial(rasters.paint, RESTORED), "", rasters.can_paint
            ),
            None,
            Command("picture", "Back&ground picture…", editing.choose_picture),
            Command(
                "scale-picture",
                "S&cale the picture by two points",
                editing.scale_picture,
                "",
                lambda: document.project.background and not document.project.raster,
            ),
            Command(
                "no-picture",
                "Re&move the picture",
                partial(document.attempt, "Remove picture", lambda each: replace(each, background=None)),
                "",
                lambda: document.project.background,
            ),
        ],
        "&Timeline": [
            *(
                Command(f"timeline-{text.rstrip('…').lower()}", text, act, "", has_patches)
                for text, act in additions(window, document, window.trajectory.strip.time_shown).items()
            ),
            None,
            Command("strip", "&Go to the strip", window.show_strip, "Ctrl+T"),
            Command(
                "risk-limit",
                "&Find the largest harvest or smallest release…",
                window.open_risk_limit,
                "",
                lambda: limited_events(document.project),
            ),
        ],
        "&View": [
            *_layouts(window),
            None,
            *_views(window, questions=False),
            None,
            Command("fill", "Fill the &window, or go back", window.workspace.toggle_filling, "Ctrl+M"),
            Command("next-view", "Go to the &next view", window.workspace.enter_next, "F6"),
            None,
            Command("fit", "&Fit", canvas.fit, "F", tip="Show the whole landscape"),
            Command("zoom-in", "Zoom &in", partial(canvas.zoom, 1.4), "Ctrl++; Ctrl+="),
            Command("zoom-out", "Zoom &out", partial(canvas.zoom, 1 / 1.4), "Ctrl+-"),
            Command(
                "paths",
                "Least-&cost paths",
                lambda: canvas.show_paths(window.actions_["paths"].isChecked()),
                "",
                has_paths,
            ),
            Command(
                "unshade", "Show &populations on the map again", partial(canvas.shade, None), "", lambda: canvas.shading
            ),
            None,
            *(
                Command(f"theme-{name}", f"{name.capitalize()} theme", partial(window.set_theme, name))
                for name in theme.THEMES
            ),
            None,
            Command("reset-layout", "&Reset the layout", window.reset_layout),
        ],
        "&Run": [
            Command(
                "play",
                "&Play",
                lambda: window.live.play(not window.live.playing),
                "Ctrl+Space",
                tip="Play or pause time on the map",
            ),
            Command("run", "&Run the study in view", window.run_study, "F5"),
            Command("recompute", "Re&compute the verdict", window.live.refresh),
            Command("cancel", "C&ancel all", window.progress.cancel, "Ctrl+."),
            None,
            *_views(window, questions=True),
        ],
        "&Help": [
            Command("help", "Help for this &panel", window.show_help, "F1"),
            Command("tutorial", "&Tutorial", partial(window.show_help, "tutorial.md")),
            Command("manual", "&Manual", partial(window.show_help, CONTENTS)),
            Command(
                "about",
                "&About",
                lambda: tell(
                    window,
                    "About Skerry",
                    f"Skerry {version()}, a workbench for metapopulation models. MIT licence",
                    {"OK": None},
                ),
            ),
        ],
    }


class Menus:
    def __init__(self, window: "Window") -> None:
        self.window, self.rules = window, list[tuple[QAction, Callable[[], object]]]()
        actions = window.actions_
        menus = {title: self._menu(title, commands) for title, commands in _declared(window).items()}
        menus["&File"].insertMenu(actions["report"], menus.pop("&Export"))
        self.recent = QMenu("Open recen&t", window)
        self.recent.aboutToShow.connect(self._list_recent)
        menus["&File"].insertMenu(actions["gallery"], self.recent)
        menus["&View"].addActions([dock.toggleViewAction() for dock in window.docks.values()])
        for menu in menus.values():
            window.menuBar().addMenu(menu)
        for names in (["select", "draw", "link"], [f"theme-{name}" for name in theme.THEMES], ["both"], ["paths"]):
            group = QActionGroup(window)
            group.setExclusive(len(names) > 1)
            for name in names:
                group.addAction(actions[name]).setCheckable(True)
            actions[names[0]].setChecked(True)
        for name in (*(f"layout-{name}" for name in LAYOUTS), *(f"view-{name}" for name in window.workspace.panes)):
            actions[name].setCheckable(True)
            actions[name].triggered.connect(self._tick_views)
        window.workspace.arranged.connect(self._tick_views)
        window.canvas.menu_hooks.append(self._extend_map_menu)
        for signal in (window.document.changed, window.document.selected, window.canvas.shading_changed):
            signal.connect(self.refresh)

    def _extend_map_menu(self, menu: QMenu, _: object) -> None:
        actions = (self.window.actions_[name] for name in ("cut", "copy", "paste", "unshade", "paths", "export-map"))
        menu.addSeparator()
        menu.addActions([action for action in actions if action.isEnabled()])

    def _tick_views(self) -> None:
        actions, workspace = self.window.actions_, self.window.workspace
        now = workspace.arrangement
        for name, layout in LAYOUTS.items():
            actions[f"layout-{name}"].setChecked(not now.filling and layout.arrangement.grid == now.grid)
        for name in workspace.panes:
            actions[f"view-{name}"].setChecked(name in now.visible)

    def _menu(self, title: str, commands: list[Command | None]) -> QMenu:
        menu = QMenu(title, self.window)
        for command in commands:
            if command is None:
                menu.addSeparator()
                continue
            self.window.actions_[command.name] = action = menu.addAction(command.text)
            action.setShortcuts(QKeySequence.listFromString(command.keys))
            keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            tip = command.tip or action.iconText()
            action.setToolTip(f"{tip} ({keys})" if keys else tip)
            action.triggered.connect(lambda _=False, act=command.act: act())
            if command.enabled:
                self.rules.append((action, command.enabled))
        return menu

    def refresh(self) -> None:
        for action, rule in self.rules:
            action.setEnabled(bool(rule()))
        for name, steps in (("Undo", self.window.document.done), ("Redo", self.window.document.undone)):
            action = self.window.actions_[name.lower()]
            action.setIconText(name)
            action.setText(f"&{name}: {steps[-1].text.replace('&', '&&')}" if steps else f"&{name}")

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in preferences.recent_files():
            self.recent.addAction(path.replace("&", "&&"), partial(self.window.files.open, Path(path)))
        if self.recent.isEmpty():
            self.recent.addAction("Nothing yet").setEnabled(False)


def _ask_for_preferences(window: "Window") -> None:
    def keep(workers: str, scheduler: str) -> None:
        preferences.remember("workers", whole_number(workers, 1, 1024))
        preferences.remember("scheduler", scheduler.strip())

    hint = (
        "With the address of a Dask scheduler, such as tcp://host:8786, replicates, "
        "sweeps and samples run there. Empty: on this computer."
    )
    ask(
        window,
        "Preferences",
        {"Cores to use": str(preferences.workers()), "Scheduler": preferences.scheduler()},
        keep,
        hint,
    )
