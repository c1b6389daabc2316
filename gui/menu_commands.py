"""Every command of the menus, each declared once with its key and its rule for being enabled."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from PySide6.QtGui import QAction

from skerry.core import version
from skerry.core.figures.cost_paths import paths_of
from skerry.core.project.project import Project
from skerry.gui import theme
from skerry.gui.commands import EditCommand
from skerry.gui.dialogs import landscape
from skerry.gui.dialogs.actions import edit_actions
from skerry.gui.dialogs.asking import tell
from skerry.gui.dialogs.manual import CONTENTS
from skerry.gui.dialogs.new_project import NewProject
from skerry.gui.dialogs.preferences import ask_for_preferences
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
    enabled: Callable[[Project], object] | None = None
    tip: str = ""
    role: QAction.MenuRole = QAction.MenuRole.TextHeuristicRole
    """On macOS, Qt moves some commands to the application's menu: by this, or else by their first word."""


Entries: TypeAlias = list[Command | None]
"""None is a separator."""


def _has_patches(project: Project) -> bool:
    return bool(project.patches)


def _has_raster(project: Project) -> bool:
    return project.raster is not None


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


def _file(window: "Window") -> Entries:
    files, exchange, document = window.files, window.exchange, window.document
    return [
        Command("new", "&New…", partial(NewProject, window), "Ctrl+N"),
        Command("open", "&Open…", files.choose_and_open, "Ctrl+O"),
        Command("gallery", "E&xamples…", exchange.open_gallery, "Ctrl+G", tip="Open a worked example"),
        Command("import", "&Import…", exchange.open_import, "Ctrl+I", tip="Read patches, links or surveys from a file"),
        Command(
            "import-matrix",
            "Import a stage &matrix…",
            window.import_stage_matrix,
            "",
            lambda _: window.has_life_cycle,
        ),
        None,
        Command("save", "&Save", files.save, "Ctrl+S"),
        Command("save-as", "Save &as…", files.save_as, "Ctrl+Shift+S"),
        Command("details", "Project &details…", partial(landscape.ask_for_details, window, document)),
        None,
        Command("report", "&Report…", exchange.export_report, "Ctrl+P", _has_patches),
        None,
        Command("quit", "&Quit", window.close, "Ctrl+Q", role=QAction.MenuRole.QuitRole),
    ]


def _export(window: "Window") -> Entries:
    exchange = window.exchange

    def exporter(*kinds: str, links: bool = False) -> Callable[[], object]:
        return partial(exchange.export_project, list(kinds), links=links)

    return [
        Command("export-view", "The &plot or table in view…", window.export_view, "Ctrl+E"),
        Command("export-map", "&Map…", exchange.export_map, "", _has_patches),
        Command(
            "export-patches",
            "Patches with &results…",
            exporter("CSV (*.csv)", "GeoPackage (*.gpkg)", "GeoJSON (*.geojson)"),
            "",
            _has_patches,
        ),
        Command("export-links", "&Links…", exporter("CSV (*.csv)", links=True), "", lambda project: len(project.links)),
        Command("export-paths", "Least-&cost paths…", exchange.export_paths, "", paths_of),
        Command("export-verdict", "A table of the &verdict…", exchange.export_verdict, "", _has_patches),
        Command("export-ode", "&Equations for XPPAUT…", exporter("XPPAUT (*.ode)"), "", _has_patches),
    ]


def _edit(window: "Window") -> Entries:
    document = window.document

    def clipboard(name: EditCommand, text: str, keys: str) -> Command:
        return Command(name, text, partial(window.editing.perform, name), keys)

    return [
        Command("undo", "&Undo", document.undo, "Ctrl+Z", lambda _: document.done),
        Command("redo", "&Redo", document.redo, "Ctrl+Shift+Z; Ctrl+Y", lambda _: document.undone),
        None,
        clipboard("cut", "Cu&t", "Ctrl+X"),
        clipboard("copy", "&Copy", "Ctrl+C"),
        clipboard("paste", "&Paste", "Ctrl+V"),
        clipboard("delete", "&Delete", "Del; Backspace"),
        clipboard("select-all", "Select &all", "Ctrl+A"),
        Command(
            "rename", "Re&name patch", window.rename_selected, "F2", lambda _: len(document.selection.patches) == 1
        ),
        Command("find", "F&ind a patch…", window.find_patch, "Ctrl+F", _has_patches),
        None,
        Command(
            "preferences",
            "Pre&ferences…",
            partial(ask_for_preferences, window),
            "Ctrl+,",
            role=QAction.MenuRole.PreferencesRole,
        ),
    ]


def _landscape(window: "Window") -> Entries:
    document, canvas, editing, rasters = window.document, window.canvas, window.editing, window.rasters

    def can_link(project: Project) -> bool:
        return len(project.patches) > 1 and document.system.family.link_field is not None

    def linker(rule: landscape.LinkRule) -> Callable[[], object]:
        return partial(landscape.ask_for_links, window, document, editing.later, rule)

    return [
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
            lambda project: can_link(project) and len(document.selection.patches) == 2,
        ),
        Command("link-all", "Link &all…", linker("all"), "", can_link),
        Command("link-nearest", "Link the &nearest…", linker("nearest"), "", can_link),
        Command("link-kernel", "Link by d&istance…", linker("kernel"), "", can_link),
        None,
        Command("actions", "Candidate acti&ons…", partial(edit_actions, window, document), "", _has_patches),
        None,
        Command("raster", "&Habitat and costs from a raster…", rasters.revise, "Ctrl+R", _has_patches),
        Command("paint-road", "Paint a road…", partial(rasters.paint, ROAD), "R", _has_raster),
        Command("paint-clearing", "Paint a cl&earing…", partial(rasters.paint, CLEARING), "", _has_raster),
        Command("paint-restored", "Paint a restored area…", partial(rasters.paint, RESTORED), "", _has_raster),
        None,
        Command("picture", "Back&ground picture…", editing.choose_picture),
        Command(
            "scale-picture",
            "S&cale the picture by two points",
            editing.scale_picture,
            "",
            lambda project: project.background and not project.raster,
        ),
        Command(
            "no-picture",
            "Re&move the picture",
            partial(document.attempt, "Remove picture", lambda each: replace(each, background=None)),
            "",
            lambda project: project.background,
        ),
    ]


def _timeline(window: "Window") -> Entries:
    document = window.document
    return [
        *(
            Command(f"timeline-{text.rstrip('…').lower()}", text, act, "", _has_patches)
            for text, act in additions(window, document, window.trajectory.strip.time_shown).items()
        ),
        None,
        Command("strip", "&Go to the strip", window.show_strip, "Ctrl+T"),
        Command(
            "risk-limit",
            "&Find the largest harvest or smallest release…",
            window.open_risk_limit,
            "",
            limited_events,
        ),
    ]


def _view(window: "Window") -> Entries:
    canvas = window.canvas
    return [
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
            paths_of,
        ),
        Command(
            "unshade", "Show &populations on the map again", partial(canvas.shade, None), "", lambda _: canvas.shading
        ),
        None,
        *(
            Command(f"theme-{name}", f"{name.capitalize()} theme", partial(window.set_theme, name))
            for name in theme.THEMES
        ),
        None,
        Command("reset-layout", "&Reset the layout", window.reset_layout),
    ]


def _run(window: "Window") -> Entries:
    return [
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
    ]


def _help(window: "Window") -> Entries:
    about = f"Skerry {version()}, a workbench for metapopulation models. MIT licence"
    return [
        Command("help", "Help for this &panel", window.show_help, "F1"),
        Command("tutorial", "&Tutorial", partial(window.show_help, "tutorial.md")),
        Command("practice", "&Save the practice files…", window.exchange.save_practice_files),
        Command("manual", "&Manual", partial(window.show_help, CONTENTS)),
        Command(
            "about",
            "&About",
            partial(tell, window, "About Skerry", about, {"OK": None}),
            role=QAction.MenuRole.AboutRole,
        ),
    ]


def declared(window: "Window") -> dict[str, Entries]:
    """By menu."""
    return {
        "&File": _file(window),
        "&Export": _export(window),
        "&Edit": _edit(window),
        "&Landscape": _landscape(window),
        "&Timeline": _timeline(window),
        "&View": _view(window),
        "&Run": _run(window),
        "&Help": _help(window),
    }
