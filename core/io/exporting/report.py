"""What a report holds and in which order, and writing it to a file."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from pathlib import Path

from skerry.core import jobs, version
from skerry.core.analysis.risk import Risk
from skerry.core.errors import InputError, listed, quoted, suggestion
from skerry.core.figures.figure import Figure
from skerry.core.figures.trajectory import MOST_LINES
from skerry.core.io.exporting.report_blocks import Block, Listing, PageBreak, Plate, Text
from skerry.core.io.exporting.report_captions import caption, too_thin
from skerry.core.io.exporting.report_facts import Facts, Failure, attempt
from skerry.core.io.exporting.report_html import html_report
from skerry.core.io.exporting.report_methods import methods
from skerry.core.io.exporting.report_pdf import pdf_report
from skerry.core.io.exporting.report_summary import MOST_DESCRIBED, summary, verdict_line
from skerry.core.io.exporting.report_tables import MOST_ROWS, listing, model_tables
from skerry.core.io.files import replacing
from skerry.core.studies import STUDIES
from skerry.core.studies.answer import headline, outlook_of, precision
from skerry.core.studies.fit import is_applied
from skerry.core.studies.risk import simulated_result
from skerry.core.studies.study import Result
from skerry.core.studies.verdict import CHECKS
from skerry.core.tables import Table

MOST_FOR_PHASE = 60  # state variables
USUAL_FOR_PHASE = 3  # with more, a plane of two says little


def sections_of(facts: Facts) -> dict[str, str]:
    """Those that this report can have, in order: headings by key. A study's key is its command."""
    sections = {
        "summary": "Summary",
        "risk": STUDIES["risk"].label,
        "verdict": "The long run",
        "simulate": "Through time",
    }
    if 0 < facts.system.size <= MOST_FOR_PHASE:
        sections["phase"] = "Phase plane"
    sections |= {command: study.label for command, study in STUDIES.items() if command in facts.results}
    return sections | {"methods": "Methods and references", "appendix": "Appendix of tables"}


def usual_sections(facts: Facts) -> list[str]:
    has_plane = facts.system.size <= USUAL_FOR_PHASE and facts.system.autonomous
    return [key for key in sections_of(facts) if key != "phase" or has_plane]


def check_sections(facts: Facts, sections: Collection[str]) -> None:
    known = sections_of(facts)
    unknown = [key for key in sections if key not in known]
    if unknown:
        raise InputError(f"this report has no section {quoted(unknown[0])}{suggestion(unknown[0], known)}")
    if not sections:
        raise InputError("choose at least one section")


def report_blocks(facts: Facts, sections: Collection[str] | None = None) -> list[Block]:
    sections = usual_sections(facts) if sections is None else sections
    check_sections(facts, sections)
    return _Writer(facts, sections).blocks()


def _short(tables: list[Table]) -> list[Table]:
    """The first rows of a long list of patches tell nothing, and nobody asked for these."""
    return [table for table in tables if len(table) <= MOST_ROWS or not table.patches]


def _risk_in_brief(risk: Risk) -> Result:
    """In the answer's words, and with the curve of the risk alone. The forecast's figure has the fan."""
    result, outlook = simulated_result(risk), outlook_of(risk)
    words = f"{headline(outlook, risk.system.project.units.time)} ({precision(outlook)})"
    return replace(result, headline=words, figures=result.figures[:1], tables=_short(result.tables))


class _Writer:
    """Numbers the figures as they come, and gathers the tables for the appendix."""

    def __init__(self, facts: Facts, sections: Collection[str]) -> None:
        self.sections = {key: heading for key, heading in sections_of(facts).items() if key in sections}
        self.facts, self.system = facts, facts.system
        self.figures, self.tables = 0, list[Listing]()

    def blocks(self) -> list[Block]:
        facts, project = self.facts, self.system.project
        stamp = f"Made with Skerry {version()} on {date.today().isoformat()}. Seed {facts.seed}."
        blocks: list[Block] = [Text(project.title or "Metapopulation report", "h1"), Text(stamp, "small")]
        if "summary" in self.sections:
            blocks += [*summary(facts, self._plate), PageBreak()]
        else:
            blocks += [Text(doubt, "warning") for doubt in facts.doubts]  # no choice of sections hides these
        for key, heading in self.sections.items():
            jobs.check()
            if key == "verdict":
                blocks += [Text(heading, "h2"), *self._verdict()]
            elif key in STUDIES:
                blocks += [Text(heading, "h2"), *self._study(key, heading)]
        if "methods" in self.sections:
            blocks += methods(facts, self.sections)
        return [*blocks, *self._appendix()] if "appendix" in self.sections else blocks

    def _plate(self, figure: Figure, text: str) -> Plate:
        self.figures += 1
        return Plate(figure, f"Figure {self.figures}. {text}")

    def _list(self, table: Table, owner: str = "", *, whole: bool = False) -> None:
        title = f"{owner}: {table.title}" if owner and owner != table.title else table.title
        self.tables.append(listing(table, f"Table A{len(self.tables) + 1}. {title}", whole=whole))

    def _refer(self, tables: list[Table], owner: str) -> list[Block]:
        """Put the tables in the appendix, and say where they are."""
        tables = [table for table in tables if len(table)]
        if not tables or "appendix" not in self.sections:
            return []
        first = len(self.tables) + 1
        for table in tables:
            self._list(table, owner)
        numbers = listed([f"A{number}" for number in range(first, len(self.tables) + 1)], len(tables))
        return [Text(f"See {'Table' if len(tables) == 1 else 'Tables'} {numbers} in the appendix.", "small")]

    def _verdict(self) -> list[Block]:
        found, line = self.facts.assessment, Text(verdict_line(self.facts), "strong")
        if isinstance(found, Failure):
            return [line]
        verdict = found.verdict
        return [
            line,
            Text(" ".join(filter(None, [verdict.reason, verdict.scope, *found.notes]))),
            Text(found.basis),
            *(Text(f"{CHECKS[each.holds]} {each.sentence}", "item") for each in verdict.theorem.assumptions),
            *([Text(f"Equilibria: {found.equilibria.method}")] if found.equilibria else []),
            *self._refer(_short(found.tables(self.system)), "The long run"),
        ]

    def _result(self, command: str) -> Result | Failure:
        facts = self.facts
        if command in facts.results:
            return facts.results[command]
        if command == "risk":
            return facts.risk if isinstance(facts.risk, Failure) else _risk_in_brief(facts.risk)
        if command == "simulate" and facts.forecast:
            return replace(facts.forecast, headline="", figures=facts.forecast.figures[:1], notes=[])
        drawn = facts.trajectory if command == "simulate" else facts.phase_plane
        if isinstance(drawn, Failure):
            return drawn
        notes = list(drawn.notes)
        if self.system.project.catastrophes and "seed" not in drawn.data:
            notes.append("The catastrophes strike as in one random history.")
        if command == "simulate" and self.system.size > MOST_LINES:
            notes.append("The figure shows a few patches, from the fullest to the emptiest.")
        return replace(drawn, headline="", tables=[], notes=notes)

    def _study(self, command: str, heading: str) -> list[Block]:
        result = self._result(command)
        if isinstance(result, Failure):
            return [Text(f"This failed: {result.reason}.", "warning")]
        warnings = [warning for warning in result.warnings if warning not in self.facts.doubts]
        remarks = [too_thin(command, result, figure) for figure in result.figures]
        figures = [figure for figure, remark in zip(result.figures, remarks, strict=True) if not remark]
        if command == "fit" and is_applied(result, self.system.project):
            remarks.append("The project's values come from this fit, which shows the landscape as it was when fitted.")
        elif command == "fit":
            warnings.append("This fit has not been applied: the rest of the report does not use its estimates.")
        notes = " ".join([*result.notes, *filter(None, remarks)])
        provisional = self.facts.provisional and command != "fit"  # a fit estimates them
        caveat, mark = ("With placeholder values: ", " It rests on placeholders.") if provisional else ("", "")
        return [
            *([Text(caveat + result.headline, "strong")] if result.headline else []),
            *(Text(warning, "warning") for warning in warnings),
            *([Text(notes)] if notes else []),
            *self._refer(result.tables, heading),
            *(self._plate(figure, caption(command, figure) + mark) for figure in figures),
        ]

    def _appendix(self) -> list[Block]:
        project = self.system.project
        units = f"{project.units.length}, {project.units.area} and {project.units.time}"
        about = f"Units are {units}. Most numbers have three significant digits; the project file has its values whole."
        blocks: list[Block] = [Text("Appendix", "h2"), Text(about)]
        if len(project.description) > MOST_DESCRIBED or "summary" not in self.sections:
            blocks += map(Text, filter(None, project.description.split("\n")))
        tables = attempt(lambda: model_tables(self.system))
        if isinstance(tables, Failure):
            return [*blocks, *self.tables, Text(f"The tables of the model failed: {tables.reason}.", "warning")]
        for table in filter(len, tables):
            self._list(table, whole=not table.patches and "from" not in table.columns)
        return [*blocks, *self.tables]


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise InputError(f"a report is saved as .html or .pdf, not {quoted(path.suffix.lower())}")


def write_report(facts: Facts, path: Path, sections: Collection[str] | None = None) -> None:
    check_suffix(path)
    with jobs.part(0, 0.6, guessed=True):
        blocks = report_blocks(facts, sections)
    with jobs.part(0.6, 1, guessed=True):
        data = pdf_report(blocks) if path.suffix.lower() == ".pdf" else html_report(blocks).encode(errors="replace")
    with replacing(path) as scratch:
        scratch.write_bytes(data)
