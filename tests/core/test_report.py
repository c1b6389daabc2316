import json
import shutil
import subprocess
from dataclasses import replace

import pytest

from skerry.cli.main import main
from skerry.core.errors import InputError
from skerry.core.families import system_of
from skerry.core.io.exporting.report import report_blocks, write_report
from skerry.core.io.exporting.report_blocks import Banner, Listing, PageBreak, Plate, Text
from skerry.core.io.exporting.report_facts import Facts, sifted
from skerry.core.io.exporting.report_tables import listing
from skerry.core.io.exporting.report_type import width_of, wrapped
from skerry.core.io.gallery import example
from skerry.core.io.project_writer import save
from skerry.core.project.origins import mark_parameter
from skerry.core.project.parts import Action, Doubt
from skerry.core.studies import STUDIES
from skerry.core.studies.answer import headline, outlooks
from skerry.core.tables import Table

ORYX = example("oryx-two")


def words(blocks):
    return " ".join(block.text for block in blocks if isinstance(block, Text))


def only(kind, blocks):
    return [block for block in blocks if isinstance(block, kind)]


def test_the_first_page_gives_the_windows_answer_and_calls_a_ranking_no_plan():
    system = system_of(ORYX)
    blocks = report_blocks(Facts(system))
    first = blocks[: blocks.index(PageBreak())]
    (banner,) = only(Banner, first)
    assert (banner.headline, banner.tone) == (headline(list(outlooks(system))[-1], "year"), "safe")
    assert "not a plan. Most important for the typical total: K80, K60" in words(first)
    captions = [plate.caption for plate in only(Plate, blocks)]
    assert [caption.split(".")[0] for caption in captions] == [f"Figure {number}" for number in (1, 2, 3)]
    links = next(table for table in only(Listing, blocks) if "Links" in table.caption)
    assert (links.rows, links.lines[0]) == ([], "In all 30 rows: rate = migration.")
    assert "environmental noise" not in words(report_blocks(Facts(system), ["summary", "methods"]))


def test_placeholders_are_never_green_or_proved_whatever_the_sections():
    facts = Facts(system_of(mark_parameter(ORYX, "protected", "placeholder")))
    blocks = report_blocks(facts)
    (banner,) = only(Banner, blocks)
    assert (banner.tone, banner.headline.startswith("Not an answer")) == ("doubtful", True)
    assert "proved" not in words(blocks).lower()
    assert "rest on a placeholder" in words(report_blocks(facts, ["simulate"]))


def test_a_plan_leads_the_advice_and_the_methods_cite_just_what_was_used():
    actions = tuple(Action(name=f"Guard {name}", patch=name, values={"growth": 1.4}) for name in ("K40", "K140"))
    project = replace(ORYX, actions=actions)
    plan = STUDIES["plan"].run(project, budget=1, goal="total")
    text = words(report_blocks(Facts(system_of(project), {"plan": plan}), ["summary", "methods"]))
    assert "within the budget. Guard K140" in text
    assert "chosen from 2 candidate actions" in text
    assert [name for name in ("Callahan", "Wilson", "Hanski", "Akaike") if text.count(name) == 2] == [
        "Callahan",
        "Wilson",
    ]
    assert "Wilson" not in words(report_blocks(Facts(system_of(project)), ["methods"]))


def test_a_handful_of_runs_makes_no_histogram():
    def titles(project, runs):
        risk = STUDIES["risk"].run(project, replicates=runs)
        blocks = report_blocks(Facts(system_of(project), {"risk": risk}), ["risk"])
        return [plate.figure.title for plate in only(Plate, blocks)]

    doomed = ORYX.with_parameters({"protected": 0.5})
    assert titles(doomed, 5) == ["Risk"]
    assert titles(doomed, 100) == ["Risk", "Fan", "Time to extinction", "Lowest point"]
    assert titles(ORYX, 100) == ["Risk", "Fan", "Lowest point"]


def test_stale_results_are_left_out_but_an_applied_fit_stays():
    fit = STUDIES["fit"].run(example("incidence"), hold_out=0)
    known = {"fit": (fit, False), "rank": (fit, False)}
    results, stale = sifted(system_of(fit.project), known)
    assert (list(results), stale) == (["fit"], [STUDIES["rank"].label])
    assert sifted(system_of(example("incidence")), known)[0] == {}
    assert "estimated from presence" in words(report_blocks(Facts(system_of(fit.project), results), ["methods"]))
    assert "not been applied" in words(report_blocks(Facts(system_of(example("incidence")), results), ["fit"]))


def test_repeats_are_summed_up_and_no_row_is_lost():
    table = Table("T", {"Patch": list("ABCDEFG"), "K": [5.0] * 7, "r": [1.23456, *[0.5] * 5, 2.5]})
    printed = listing(table, "T")
    assert printed.rows == [["A", "1.23"], ["G", "2.5"]]
    assert printed.lines == ["In all 7 rows: K = 5.", "In 5 rows (B, C, D, E and F): r = 0.5."]


def test_wrapping_loses_no_letter_and_keeps_within_the_line():
    text = "WWW " * 30 + "x" * 200
    lines = wrapped(text, 100, 9)
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
    assert 90 < max(width_of(line, 9) for line in lines) <= 100


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_a_crowded_summary_still_fits_on_one_page(tmp_path):
    doubts = [Doubt(about="import", text=f"Doubt {number}: " + "some words " * 14) for number in range(7)]
    project = replace(ORYX, description="Long. " * 900).doubting(*doubts)
    write_report(Facts(system_of(project)), tmp_path / "a.pdf", ["summary"])
    text = subprocess.run(["pdftotext", tmp_path / "a.pdf", "-"], capture_output=True, text=True, check=True).stdout
    assert all(part in text for part in ("1 of 1", "Doubt 6", "What would help most"))


def test_the_command_takes_sections_and_names_a_wrong_one(tmp_path, capsys):
    save(ORYX, tmp_path / "a.skerry")
    command = ["report", str(tmp_path / "a.skerry"), "-o", str(tmp_path / "a.html"), "--json", "--sections"]
    assert main([*command, "verdict, methods"]) == 0
    assert json.loads(capsys.readouterr().out)["sections"] == ["verdict", "methods"]
    html = (tmp_path / "a.html").read_text("utf-8")
    assert ("<h2>Methods" in html, "Appendix" in html, "Table A" in html) == (True, False, False)
    assert main([*command, "method"]) == 2
    assert "did you mean 'methods'" in capsys.readouterr().err
    with pytest.raises(InputError, match="at least one"):
        report_blocks(Facts(system_of(ORYX)), [])
