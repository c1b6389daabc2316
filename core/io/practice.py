"""The invented input files that the tutorial's worked paths start from."""

from pathlib import Path

from skerry.core.errors import InputError
from skerry.core.io.files import cause_of, read_bytes, replacing
from skerry.core.io.gallery import resource

PRACTICE_FILES = ("invented-surveys.csv", "invented-newts.mp", "invented-woods.tif")


def save_practice_files(folder: Path) -> None:
    """A copy that the user has changed is never overwritten."""
    contents = {folder / name: read_bytes(resource("examples", name)) for name in PRACTICE_FILES}
    changed = [path for path, data in contents.items() if path.exists() and read_bytes(path) != data]
    if changed:
        raise InputError(f"{changed[0]} is there already, and differs: choose another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {cause_of(error)}") from None
    for path, data in contents.items():
        with replacing(path) as scratch:
            scratch.write_bytes(data)
