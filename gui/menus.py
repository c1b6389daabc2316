"""Makes the menus of the declared commands, and keeps them ticked and enabled."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QMenu

from skerry.core.project.project import Project
from skerry.gui import keys, preferences, theme
from skerry.gui.menu_commands import Entries, declared
from skerry.gui.workspace.arrangement import LAYOUTS

if TYPE_CHECKING:
    from skerry.gui.window import Window


class Menus:
    def __init__(self, window: "Window") -> None:
        self.window, self.rules = window, list[tuple[QAction, Callable[[Project], object]]]()
        actions = window.actions_
        menus = {title: self._menu(title, commands) for title, commands in declared(window).items()}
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

    def _menu(self, title: str, commands: Entries) -> QMenu:
        menu = QMenu(title, self.window)
        for command in commands:
            if command is None:
                menu.addSeparator()
                continue
            self.window.actions_[command.name] = action = menu.addAction(command.text)
            action.setShortcuts(keys.sequences(command.keys))
            action.setMenuRole(command.role)
            tip = command.tip or action.iconText()
            action.setToolTip(f"{tip} ({keys.named(command.keys)})" if command.keys else tip)
            action.triggered.connect(lambda _=False, act=command.act: act())
            if command.enabled:
                self.rules.append((action, command.enabled))
        return menu

    def refresh(self) -> None:
        for action, rule in self.rules:
            action.setEnabled(bool(rule(self.window.document.project)))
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
