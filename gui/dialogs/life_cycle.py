"""The questions of the Life cycle view: names, a quick start, and a matrix that looks transposed."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QWidget

from skerry.core.editing.life_cycle import OLDEST, quick_start, rename_matrix
from skerry.core.editing.slots import typed_number, written
from skerry.core.errors import InputError, SkerryError
from skerry.gui.dialogs.asking import Answers, Dialog, ask, tell, whole_number
from skerry.gui.document import Document


def ask_for_name(parent: QWidget, title: str, name: str, named: Callable[[str], object]) -> Dialog:
    return ask(parent, title, {"Name": name}, lambda text: named(text.strip()))


def _number(caption: str, text: str, *, is_share: bool) -> float:
    if not text.strip():
        raise InputError(f"{caption}: give a number")
    try:
        number = typed_number(text.strip().removesuffix("%")) / (100 if text.strip().endswith("%") else 1)
    except SkerryError as error:
        raise InputError(f"{caption}: {error}") from None
    if number < 0 or (is_share and number > 1):
        raise InputError(f"{caption}: it must be {'between 0 and 1, or a percentage' if is_share else '0 or more'}")
    return number


def ask_for_quick_start(parent: QWidget, document: Document) -> Dialog:
    step = document.project.units.time
    age, first, later = f"Age at first breeding ({step}s)", f"Survival in the first {step}", "Survival of older young"
    adult, litter, female = "Survival of adults", f"Young per female per {step}", "Share of young that are female"

    def build(maturity: str, newborn: str, young: str, grown: str, births: str, daughters: str) -> None:
        try:
            steps = whole_number(maturity, 1, OLDEST)
        except SkerryError as error:
            raise InputError(f"{age}: {error}") from None
        project = document.project
        for matrix in project.matrices:  # their entries are of the old stages
            project = rename_matrix(project, matrix.name, None)
        project = quick_start(
            project,
            steps,
            _number(first, newborn, is_share=True),
            _number(later, young, is_share=True) if steps > 1 else 0.0,
            _number(adult, grown, is_share=True),
            _number(litter, births, is_share=False),
            _number(female, daughters, is_share=True),
        )
        document.edit("Quick start", project)

    hint = (
        f"This replaces the stages and every matrix. Survivals are for one {step}. The model then counts females "
        "just before they breed, so give capacities and starts as numbers of such females."
    )
    questions = {**dict.fromkeys((age, first, later, adult, litter), ""), female: "0.5"}
    return ask(parent, "Quick start", questions, build, hint)


def ask_for_weight(parent: QWidget, document: Document, name: str) -> Dialog:
    def keep(text: str) -> None:
        project, change = document.project, {"weight": _number("Weight", text, is_share=False)}
        matrices = tuple(each.model_copy(update=change) if each.name == name else each for each in project.matrices)
        document.edit("Set weight of matrix", replace(project, matrices=matrices))

    weight = next(each.weight for each in document.project.matrices if each.name == name)
    hint = "Where each step draws one of the matrices: how often this one is drawn, against 1 for the main matrix."
    return ask(parent, "How often it is drawn", {"Weight": written(weight)}, keep, hint)


def offer_to_turn(parent: QWidget, reason: str, turn: Callable[[], object], keep: Callable[[], object]) -> None:
    choices: Answers = {"&Turn it round": turn, "&Keep it as it is": keep, "Cancel": None}
    tell(parent, "Is this matrix transposed?", reason, choices)
