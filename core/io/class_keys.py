"""A project has `classes`, which a file keeps under each family's own word for them, such as "species"."""

from typing import Any

from skerry.core.errors import InputError
from skerry.core.families import FAMILIES


def list_key(model: str) -> str:
    classes = FAMILIES[model].classes if model in FAMILIES else None
    return classes.key if classes else "classes"


def list_keys() -> set[str]:
    return {family.classes.key for family in FAMILIES.values() if family.classes}


def patch_keys() -> set[str]:
    return {family.classes.patch_key for family in FAMILIES.values() if family.classes}


def without_own_words(document: dict[str, Any]) -> dict[str, Any]:
    """The document without its list of classes, and with those of shelved models under "classes"."""
    own = list_keys()
    plain = {key: value for key, value in document.items() if key not in own}
    shelves = plain.get("other_models")
    if isinstance(shelves, dict):
        plain["other_models"] = {model: _rekeyed(shelf, list_key(model), "classes") for model, shelf in shelves.items()}
    return plain


def class_entries(document: dict[str, Any], model: str) -> list[Any]:
    own = list_key(model)
    others = sorted(key for key in list_keys() - {own} if document.get(key))
    if others:
        raise InputError(f"{others[0]}: the {model} model does not take one")
    entries = document.get(own, [])
    if not isinstance(entries, list | tuple):
        raise InputError(f"{own}: it must be a list")
    return list(entries)


def shelves_in_own_words(shelves: dict[str, Any]) -> dict[str, Any]:
    return {model: _rekeyed(shelf, "classes", list_key(model)) for model, shelf in shelves.items()}


def _rekeyed(shelf: Any, old: str, new: str) -> Any:
    return {new if key == old else key: value for key, value in shelf.items()} if isinstance(shelf, dict) else shelf
