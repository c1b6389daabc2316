"""Flags that several commands share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from skerry.core.editing.slots import typed_value
from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.io.exporting.drawing import Page
from skerry.core.io.project_reader import load
from skerry.core.project.project import Project

AddCommand: TypeAlias = Callable[[str, str], argparse.ArgumentParser]


def add_project(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", type=Path, metavar="FILE", help="a .skerry project")
    command.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="override a parameter")
    command.add_argument("--scenario", metavar="NAME", help="use one of the project's scenarios")


def add_output(command: argparse.ArgumentParser, help: str, *, required: bool = True) -> None:
    command.add_argument("-o", "--output", type=Path, required=required, metavar="FILE", help=help)


def project_of(arguments: argparse.Namespace) -> Project:
    project = load(arguments.file)
    if (name := arguments.scenario) is not None:
        if name not in project.scenarios:
            raise InputError(f"there is no scenario {quoted(name)}{suggestion(name, project.scenarios)}")
        project = project.scenarios[name]
    for name, text in pairs(arguments.set, "--set NAME=VALUE"):
        try:
            project = project.with_parameters({name: typed_value(text) or 0.0})
        except InputError as error:
            raise InputError(f"--set {quoted(name)[1:-1]}: {error}") from None
    return project


def pairs(words: list[str], form: str) -> list[tuple[str, str]]:
    """The two sides of each NAME=VALUE. `form` shows the flag in an error."""
    found = []
    for word in words:
        name, _, value = word.partition("=")
        if not name.strip() or not value.strip():
            raise InputError(f"{quoted(word)} does not fit {form}")
        found.append((name.strip(), value))
    return found


def add_page(command: argparse.ArgumentParser) -> None:
    command.add_argument("--width", type=float, default=Page.width, metavar="MM", help="of a figure")
    command.add_argument("--height", type=float, default=Page.height, metavar="MM", help="of a figure")
    command.add_argument("--dpi", type=int, default=Page.dpi, help="of a figure")
    command.add_argument("--font-size", type=float, default=Page.font_size, metavar="POINTS", help="in a figure")


def page_of(arguments: argparse.Namespace) -> Page:
    return Page(arguments.width, arguments.height, arguments.dpi, arguments.font_size)
