"""One command for each study, with flags made from its options; and `plot` for the everyday figures."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from skerry.cli.arguments import AddCommand, add_output, add_page, add_project, page_of, pairs, project_of
from skerry.core.analysis.forecast import chance_matters
from skerry.core.analysis.measures import Span
from skerry.core.editing.actions import action_for_each
from skerry.core.editing.slots import typed_number, typed_value
from skerry.core.errors import InputError, quoted
from skerry.core.families import system_of
from skerry.core.figures.figure import Figure
from skerry.core.figures.pictures import chosen_picture
from skerry.core.io.exporting.drawing import save_figure
from skerry.core.io.exporting.numbers import figure_table, write_csv
from skerry.core.io.kept_results import with_result_kept
from skerry.core.io.project_writer import save
from skerry.core.project.parts import Uncertain
from skerry.core.project.project import Project
from skerry.core.studies import STUDIES
from skerry.core.studies.study import Option, Result, Study
from skerry.core.tables import Table

PLOTS = {"forecast": "forecast", "trajectory": "simulate", "map": "map", "phase": "phase", "risk": "risk"}
_SPAN = ("NAME", "LOW", "HIGH")
View = TypeVar("View", bound=Figure | Table)


def add_commands(add: AddCommand) -> None:
    for study in STUDIES.values():
        if not study.only_draws:
            _define_study(add(study.command, study.help), study)
    _define_plot(add("plot", "Save the forecast, the trajectory, the map, the phase plane or the risk as a figure."))


def _define_study(command: argparse.ArgumentParser, study: Study) -> None:
    add_project(command)
    for option in study.options:
        _add_option(command, option)
    if study.edits == "actions":
        help = "offer this change for every patch, at cost 1"
        command.add_argument("--each", action="append", default=[], metavar="FIELD=VALUE", help=help)
    if study.edits == "uncertainty":
        command.add_argument(
            "--range", action="append", default=[], nargs=3, metavar=_SPAN, help="give a parameter a range"
        )
    if study.adopt:
        add_output(command, "save the project with the result applied", required=False)
    command.add_argument("--plot", type=Path, metavar="FILE", help="save a figure as .png, .svg or .pdf")
    command.add_argument("--csv", type=Path, metavar="FILE", help="save the numbers of a figure or table")
    command.add_argument(
        "--view", default="", metavar="TITLE", help="which figure or table to save; by default the first"
    )
    add_page(command)
    command.set_defaults(run=partial(_run_study, study))


def _define_plot(command: argparse.ArgumentParser) -> None:
    add_project(command)
    add_output(command, "a .png, .svg, .pdf or .csv file")
    command.add_argument("--view", default="", metavar="TITLE", help="which of its figures; by default the first")
    command.add_argument(
        "--figure", choices=PLOTS, help="by default the forecast where chance matters, and otherwise the trajectory"
    )
    options = {option.name: option for name in PLOTS.values() for option in STUDIES[name].options}
    for option in options.values():
        _add_option(command, option)
    add_page(command)
    command.set_defaults(run=_plot)


def _add_option(command: argparse.ArgumentParser, option: Option) -> None:
    forms: dict[str, dict[str, Any]] = {
        "number": {"type": typed_number},
        "integer": {"type": int},
        "flag": {"action": "store_true"},
        "override": {"action": argparse.BooleanOptionalAction},
        "choice": {"choices": list(option.choices)},
        "text": {},
        "years": {},
        "span": {"nargs": 3, "metavar": _SPAN, "required": True},
    }
    default = f" (default: {option.default})" if option.default else ""
    command.add_argument(
        f"--{option.name.replace('_', '-')}", default=None, help=option.help + default, **forms[option.kind]
    )


def _options(study: Study, arguments: argparse.Namespace) -> dict[str, Any]:
    given = {}
    for option in study.options:
        value = getattr(arguments, option.name)
        if value is None:
            continue
        if option.kind == "span":
            name, low, high = value
            value = Span(name, typed_number(low), typed_number(high))
        given[option.name] = value
    return given


def _with_extras(project: Project, arguments: argparse.Namespace) -> Project:
    for key, text in pairs(getattr(arguments, "each", []), "--each FIELD=VALUE"):
        actions = action_for_each(project, range(len(project.patches)), key, typed_value(text) or 0.0)
        project = replace(project, actions=(*project.actions, *actions))
    ranges = {
        name: Uncertain(low=typed_number(low), high=typed_number(high))
        for name, low, high in getattr(arguments, "range", [])
    }
    return replace(project, uncertainty=project.uncertainty | ranges)


def _view(views: Sequence[View], title: str) -> View:
    for view in views:
        if view.title.lower().startswith(title.lower()):
            return view
    known = ", ".join(quoted(view.title) for view in views) or "none"
    wanted = f" as {quoted(title)}" if title else ""
    raise InputError(f"this result has no such figure or table{wanted} (it has: {known})")


def _numbers(view: Figure | Table) -> Table:
    return figure_table(view) if isinstance(view, Figure) else view


def _run_study(study: Study, arguments: argparse.Namespace) -> Result:
    project = _with_extras(project_of(arguments), arguments)
    result = study.run(project, **_options(study, arguments))
    if arguments.plot:
        save_figure(_view(result.figures, arguments.view), arguments.plot, page_of(arguments))
    if arguments.csv:
        write_csv(_numbers(_view(result.views, arguments.view)), arguments.csv)
    if getattr(arguments, "output", None):
        if result.project is None:
            raise InputError(f"there is nothing to apply. {result.headline}. {' '.join(result.notes)}")
        changed = result.project
        if study.is_applied(result, changed):  # it stays the source of the project's values, so a report will want it
            changed = with_result_kept(changed, study.command, replace(result, project=None), project)
        save(changed, arguments.output)
    return result


def _usual_figure(project: Project, arguments: argparse.Namespace) -> str:
    """The one that the window opens on. A table of numbers stays that of the trajectory, which scripts may rely on."""
    if arguments.spread or arguments.stochastic or arguments.output.suffix.lower() == ".csv":
        return "trajectory"
    by_chance = chosen_picture(project.workspace) != "without-chance" and chance_matters(system_of(project))
    return "forecast" if by_chance else "trajectory"


def _plot(arguments: argparse.Namespace) -> Result:
    project = project_of(arguments)
    study = STUDIES[PLOTS[arguments.figure or _usual_figure(project, arguments)]]
    result = study.run(project, **_options(study, arguments))
    taken = {option.name for option in study.options}
    offered = dict.fromkeys(option.name for name in PLOTS.values() for option in STUDIES[name].options)
    idle = [name for name in offered if name not in taken and getattr(arguments, name) is not None]
    warnings = [*result.warnings, *(f"The option {quoted(name)} has no effect on this figure." for name in idle)]
    figure = _view(result.figures, arguments.view)
    if arguments.output.suffix.lower() == ".csv":
        write_csv(figure_table(figure), arguments.output)
    else:
        save_figure(figure, arguments.output, page_of(arguments))
    return Result(f"Wrote {arguments.output}", {"output": str(arguments.output)}, notes=result.notes, warnings=warnings)
