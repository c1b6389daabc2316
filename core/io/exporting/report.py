"""What a report holds, and writing it to a file."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from skerry.core import jobs, version
from skerry.core.editing.doubts import source_table, warnings_of
from skerry.core.editing.words import timeline_tables
from skerry.core.errors import InputError, NumericalError, quoted
from skerry.core.figures.landscape import map_figure
from skerry.core.io.exporting.numbers import link_table
from skerry.core.io.exporting.patches import patch_table
from skerry.core.io.exporting.report_blocks import Block, Text
from skerry.core.io.exporting.report_html import html_report
from skerry.core.io.exporting.report_pdf import pdf_report
from skerry.core.io.files import replacing
from skerry.core.studies import STUDIES
from skerry.core.studies.study import Result
from skerry.core.system.system import System
from skerry.core.tables import Table


def report_blocks(system: System, studies: Sequence[tuple[str, Result]], seed: int) -> list[Block]:
    """`studies` are results that the user has computed, each with its heading."""
    project, family = system.project, system.family
    blocks: list[Block] = [
        Text(project.title or "Metapopulation report", "h1"),
        *map(Text, filter(None, project.description.split("\n"))),
    ]
    doubts = warnings_of(project)
    if doubts:
        blocks += [Text("Reasons for doubt", "h2"), *(Text(doubt, "strong") for doubt in doubts)]
    blocks += _section("Verdict", STUDIES["analyze"].compute(system), doubts)
    blocks += [Text("Landscape", "h2"), map_figure(system)]
    blocks += [
        Text(f"Model: {family.label}", "h2"),
        Text(family.summary),
        *(Text(line, "equation") for line in family.equations),
    ]
    values: dict[str, object] = dict(system.values.parameters)
    for field in family.settings:
        if (value := system.values.setting(field.name)) is not None:
            values[f"{field.caption(project)} "] = value if field.numeric else str(value).lower()
    if decay := system.values.decay():
        values[f"Kernel: {decay.shape}, mean distance ({project.units.length})"] = decay.scale
    for name, fields in project.classes.items():
        values |= {f"{name}: {key}": value for key, value in fields.items()}
    if project.environment:
        values |= {
            f"In {state}: {name}": value
            for state, each in project.environment.states.items()
            for name, value in each.items()
        }
        values |= {f"Switch {switch.source} → {switch.target}": switch.rate for switch in project.environment.switches}
    blocks += [
        Table("Parameters and settings", {"Name": list(values), "Value": list(values.values())}),
        *timeline_tables(project),
        patch_table(system),
        source_table(project),
    ]
    if family.link_field and len(project.links):
        blocks.append(link_table(project, family.link_field.default))
    for command, options in (("simulate", {"seed": seed}), ("phase", {}))[: 2 if 0 < system.size <= 60 else 1]:
        jobs.check()
        try:
            found = STUDIES[command].run(project, **options)
            blocks += [Text(STUDIES[command].label, "h2"), *found.figures, *map(Text, found.notes)]
        except NumericalError as error:
            blocks += [Text(STUDIES[command].label, "h2"), Text(f"This failed: {error}.")]
    for heading, result in studies:
        blocks += _section(heading, result, doubts)
    methods = (
        "The threshold value is the long-run growth of a rare population, "
        "or the family's equivalent of it. A verdict is "
        "marked as proved only where every assumption of its theorem holds for this model. Differential equations were "
        "solved to a relative tolerance of 1e-9, and each random result states its runs and its seed."
    )
    stamp = (
        f"Made with Skerry {version()} on {date.today().isoformat()}. Seed {seed}. "
        f"Units: {', '.join(dict(project.units).values())}."
    )
    return [*blocks, Text("Methods", "h2"), Text(methods), Text(stamp), Text("References", "h2"), Text(family.source)]


def _section(heading: str, result: Result, told: list[str]) -> list[Block]:
    return [
        Text(heading, "h2"),
        Text(result.headline, "strong"),
        *(Text(f"Warning: {warning}") for warning in result.warnings if warning not in told),
        *map(Text, result.notes),
        *result.figures,
        *result.tables,
    ]


def write_report(system: System, path: Path, studies: Sequence[tuple[str, Result]] = (), seed: int = 1) -> None:
    if (suffix := path.suffix.lower()) not in (".html", ".htm", ".pdf"):
        raise InputError(f"a report is saved as .html or .pdf, not {quoted(suffix)}")
    blocks = report_blocks(system, studies, seed)
    data = pdf_report(blocks) if suffix == ".pdf" else html_report(blocks).encode(errors="replace")
    with replacing(path) as scratch:
        scratch.write_bytes(data)
