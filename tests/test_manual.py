import doctest
import re
from pathlib import Path

import pytest

from skerry.core.families import FAMILIES
from skerry.core.io.project_reader import from_text
from skerry.core.studies import STUDIES
from skerry.core.system.family import PERIOD

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


def test_the_scripting_examples_run():
    failed, tried = doctest.testfile(str(DOCS / "scripting.md"), module_relative=False)
    assert (failed, tried > 5) == (0, True)


def test_the_example_file_loads():
    assert (
        len(from_text(re.search(r"```json(.*?)```", (DOCS / "file-format.md").read_text("utf-8"), re.S)[1]).patches)
        == 2
    )


@pytest.mark.parametrize("name", FAMILIES)
def test_each_family_has_a_page_that_names_its_fields(name):
    family, page = FAMILIES[name], (DOCS / f"model-{name}.md").read_text("utf-8")
    fields = (*family.patch_fields, *(field for field in family.settings if field != PERIOD))
    if family.classes:
        fields += (*family.classes.fields, *family.classes.patch_fields, *family.classes.pair_fields)
    assert [field.name for field in fields if f"`{field.name}`" not in page] == []


def test_links_and_help_addresses_lead_somewhere():
    addresses = [
        (page.parent, page.name + link if link.startswith("#") else link)
        for page in [ROOT / "README.md", *DOCS.glob("*.md")]
        for link in re.findall(r"\]\((.+?)\)", page.read_text("utf-8"))
    ]
    addresses += [
        (DOCS, link)
        for source in (ROOT / "gui").rglob("*.py")
        for link in re.findall(r'help_page = "(.+)"', source.read_text("utf-8"))
    ]
    addresses += [(DOCS, f"studies.md#{study.topic.anchor}") for study in STUDIES.values() if study.topic]
    for folder, address in addresses:
        name, _, heading = address.partition("#")
        assert (folder / name).exists(), address
        if heading:
            titles = re.findall(r"^#+ (.+)", (folder / name).read_text("utf-8"), re.M)
            assert heading in [re.sub(r"\W+", "-", title.lower()).strip("-") for title in titles], address
