"""The commands that read and write files: import, export, report, examples and selftest."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from skerry.cli.arguments import AddCommand, add_output, add_project, pairs, project_of
from skerry.core.editing.doubts import warnings_of
from skerry.core.editing.slots import typed_number
from skerry.core.errors import InputError, counted, listed
from skerry.core.families import FAMILIES, system_of
from skerry.core.io.gallery import example, examples
from skerry.core.io.practice import PRACTICE_FILES, save_practice_files
from skerry.core.io.project_reader import load
from skerry.core.io.project_writer import save
from skerry.core.studies import STUDIES
from skerry.core.studies.study import Result
from skerry.core.tables import Table

_IMPORT_FLAGS: dict[str, tuple[tuple[str, ...] | None, str]] = {
    "length_unit": (None, "of the coordinates: m, km, ft, mi, or degrees"),
    "area_unit": (None, "of the areas: m2, ha, km2 or acre"),
    "mean_dispersal": (None, "a mean distance (500m), a rate (alpha=2/km), or a probability at a distance (0.05@2km)"),
    "link_values": (("rate", "distance"), "what the values of the links file are"),
    "link_layout": (
        ("list", "pairs", "from-rows", "from-columns"),
        "a one-way list, two-way pairs, or which way a matrix reads",
    ),
    "stage_layout": (("from-columns", "from-rows"), "which way the stage matrix reads"),
    "distance_unit": (None, "of the table of distances: m, km, ft or mi"),
    "where": (None, "HEADER=VALUE: use only these rows of the links or surveys"),
    "visits": (("merge", "separate"), "whether several visits in one year make one survey"),
    "between": (("centroids", "edges", "least-cost"), "how to measure distances between patches"),
    "habitat": (None, "the classes of a raster that are habitat (41,42), or its least suitability ('>=0.5')"),
    "neighbours": (("4", "8"), "whether habitat cells join by their sides, or by corners too (the default)"),
    "min_area": (None, "of a raster's patches, such as 10ha"),
    "capacity": (("area", "quality"), "quality weights each cell's area by its value"),
    "costs": (None, "of each class (41=1,21=500,11=barrier), or a table with the columns class and cost"),
    "crop": (None, "LEFT,BOTTOM,RIGHT,TOP: read only this part of a raster"),
    "coarsen": (None, "N: read one cell of a raster in each block of N × N"),
    "layout": (("conefor", "metalandsim"), "read the columns by position, as this tool writes them"),
    "encoding": (None, "of a text file, such as cp1250"),
    "decimal": (("point", "comma"), "the decimal mark"),
    "sheet": (None, "the sheet of a workbook, or the layer of a GeoPackage"),
    "links_sheet": (None, "the sheet that holds the links"),
    "surveys_sheet": (None, "the sheet that holds the surveys"),
    "crs": (None, "the coordinate system of a GIS file that lacks one, such as EPSG:3067"),
}


def add_commands(add: AddCommand) -> None:
    _define_import(add("import", "Make a project from a table of patches, a GIS file, a raster or a RAMAS file."))
    _define_export(add("export", "Export the patches with their results, the links, or the equations."))
    _define_report(add("report", "Write a report."))
    _define_examples(add("examples", "List the examples, or save one."))
    add("selftest", "Check that this installation works, window included.").set_defaults(run=selftest)


def _define_import(command: argparse.ArgumentParser) -> None:
    command.add_argument("table", nargs="?", type=Path, metavar="TABLE")
    add_output(command, "the .skerry project to write")
    command.add_argument(
        "--model", choices=FAMILIES, help="by default levins, or ceiling for a RAMAS file; stages opens that whole"
    )
    command.add_argument("--links", type=Path, metavar="FILE", help="a list or matrix of rates or distances")
    command.add_argument("--surveys", type=Path, metavar="FILE", help="a table of occupancy surveys")
    command.add_argument("--stage-matrix", type=Path, metavar="FILE", help="a square table; a column is the source")
    command.add_argument("--resistance", type=Path, metavar="RASTER", help="each cell's cost, in place of --costs")
    command.add_argument("--land-cover", type=Path, metavar="RASTER", help="the classes between your own patches")
    command.add_argument("--into", type=Path, metavar="FILE", help="merge into this project by id")
    command.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=HEADER",
        help="roles: id x y lon lat area survey year visit from to rate distance ignore, or a patch field; "
        "surveys.id names the table too",
    )
    command.add_argument(
        "--dispersal-rate",
        type=typed_number,
        default=0.1,
        help="the rate at distance 0 of links made from a dispersal distance",
    )
    command.add_argument("--skip-incomplete", action="store_true", help="leave out faulty rows, and list them")
    for name, (choices, help) in _IMPORT_FLAGS.items():
        command.add_argument(f"--{name.replace('_', '-')}", choices=choices, help=help)
    command.set_defaults(run=_import)


def _define_export(command: argparse.ArgumentParser) -> None:
    add_project(command)
    add_output(command, "a .csv, .geojson, .gpkg or .ode file")
    command.add_argument("--links", action="store_true", help="write the links to the CSV file instead of the patches")
    command.add_argument("--paths", action="store_true", help="write the least-cost paths to the GIS file instead")
    command.add_argument("--until", type=typed_number, help="how long XPPAUT should run")
    command.set_defaults(run=_export)


def _define_report(command: argparse.ArgumentParser) -> None:
    add_project(command)
    add_output(command, "an .html or .pdf file")
    command.add_argument(
        "--with",
        dest="extras",
        action="append",
        default=[],
        choices=("risk", "rank", "margins", "compare", "uncertainty"),
        help="add this study",
    )
    command.add_argument(
        "--sections",
        metavar="A,B",
        help="only these: summary, risk, verdict, simulate, phase, methods, appendix, or the command of a study "
        "that is added or saved in the project",
    )
    command.add_argument("--seed", type=int, default=1)
    command.set_defaults(run=_report)


def _define_examples(command: argparse.ArgumentParser) -> None:
    command.add_argument("name", nargs="?", metavar="NAME")
    add_output(command, "by default NAME.skerry", required=False)
    command.add_argument("--practice", type=Path, metavar="FOLDER", help="save the tutorial's input files there")
    command.set_defaults(run=_examples)


def _written(path: Path, notes: list[str], warnings: Iterable[str] = (), **data: object) -> Result:
    return Result(f"Wrote {path}", {"output": str(path), **data}, notes=notes, warnings=list(dict.fromkeys(warnings)))


def _import(arguments: argparse.Namespace) -> Result:
    from skerry.core.io.importing.importer import import_project, usual_model
    from skerry.core.io.importing.request import Request
    from skerry.core.io.rasters.reading import RASTER_FILES, is_raster

    into = load(arguments.into) if arguments.into else None
    if into and arguments.model not in (None, into.model):
        raise InputError(f"the project to merge into uses the {into.model} model, not {arguments.model}")
    if arguments.costs or arguments.resistance or arguments.land_cover:
        if arguments.between not in (None, "least-cost"):
            raise InputError(f"costs are for least-cost distances, not for those between {arguments.between}")
        arguments.between = "least-cost"
    if not is_raster(arguments.table) and (arguments.habitat or arguments.min_area or arguments.capacity):
        raise InputError(f"--habitat, --min-area and --capacity are for a raster: {listed(RASTER_FILES)}")
    request = Request(
        arguments.model or usual_model(arguments.table),
        arguments.table,
        arguments.links,
        arguments.surveys,
        into,
        tuple(pairs(arguments.column, "--column ROLE=HEADER")),
        stage_matrix=arguments.stage_matrix,
        resistance=arguments.resistance,
        land_cover=arguments.land_cover,
        dispersal_rate=arguments.dispersal_rate,
        skip_incomplete=arguments.skip_incomplete,
        **{name: value for name in _IMPORT_FLAGS if (value := getattr(arguments, name))},
    )
    imported = import_project(request)
    project = imported.project
    save(project, arguments.output)
    size = f"{counted(len(project.patches), 'patch')} and {counted(len(project.links), 'link')}."
    notes = [size, *imported.notes]
    return _written(
        arguments.output, notes, warnings_of(project), patches=len(project.patches), links=len(project.links)
    )


def _export(arguments: argparse.Namespace) -> Result:
    from skerry.core.io.exporting.export import export
    from skerry.core.io.exporting.paths import write_paths

    project = project_of(arguments)
    if arguments.paths:
        return _written(arguments.output, write_paths(project, arguments.output), warnings_of(project))
    notes = export(system_of(project), arguments.output, links=arguments.links, until=arguments.until)
    return _written(arguments.output, notes, warnings_of(project))


def _report(arguments: argparse.Namespace) -> Result:
    from skerry.core.io.exporting.report import check_suffix, usual_sections, write_report
    from skerry.core.io.exporting.report_facts import Facts, Failure, sifted
    from skerry.core.io.kept_results import kept_results

    check_suffix(arguments.output)
    project = project_of(arguments)
    system, known = system_of(project), kept_results(project)
    for study in (STUDIES[name] for name in dict.fromkeys(arguments.extras)):
        seed = {option.name: arguments.seed for option in study.options if option.name == "seed"}
        known[study.command] = study.run(project, **seed), True
    results, stale = sifted(system, known)
    facts = Facts(system, results, arguments.seed)
    sections = usual_sections(facts)
    if arguments.sections is not None:
        sections = [name.strip() for name in arguments.sections.split(",") if name.strip()]
    write_report(facts, arguments.output, sections)
    notes = [f"Left out, because the project has changed since they ran: {listed(stale, 20)}."] if stale else []
    of_studies = [warning for result in results.values() for warning in result.warnings]
    risk = None if isinstance(facts.risk, Failure) else facts.risk.probability
    warnings = [*warnings_of(project), *of_studies]
    return _written(arguments.output, notes, warnings, sections=sections, extinction_probability=risk)


def _examples(arguments: argparse.Namespace) -> Result:
    if arguments.practice:
        if arguments.name or arguments.output:
            raise InputError("--practice takes a folder, and no NAME or -o")
        save_practice_files(arguments.practice)
        return _written(arguments.practice, [f"It holds {listed(PRACTICE_FILES)}."])
    if arguments.name:
        project, path = example(arguments.name), arguments.output or Path(f"{arguments.name}.skerry")
        if not arguments.output and path.exists():
            raise InputError(f"{path} is there already: name the file with -o")
        save(project, path)
        return _written(path, [])
    projects = {name: example(name) for name in examples()}
    columns = {
        "Name": list(projects),
        "Model": [each.model for each in projects.values()],
        "Title": [each.title for each in projects.values()],
    }
    data = {"examples": {name: {"model": each.model, "title": each.title} for name, each in projects.items()}}
    return Result("Save one with 'skerry examples NAME'.", data, tables=[Table("Examples", columns)])


def selftest(arguments: argparse.Namespace) -> Result:
    from skerry.gui.selftest import run_selftest

    passed = run_selftest()
    return Result(f"Skerry works: {len(passed)} checks passed.", {"passed": passed}, notes=passed)
