"""Export a project for another tool. The file's ending chooses the format."""

from pathlib import Path

from skerry.core.errors import InputError, quoted
from skerry.core.figures.landscape import PatchValues
from skerry.core.io.exporting.numbers import link_table, write_csv
from skerry.core.io.exporting.patches import DRIVERS, patch_table, write_gis
from skerry.core.io.exporting.xppaut import ode_text
from skerry.core.io.files import write_text
from skerry.core.system.system import System


def export(
    system: System, path: Path, *, links: bool = False, until: float | None = None, extra: PatchValues | None = None
) -> list[str]:
    """Gives notes for the user."""
    suffix, link_field = path.suffix.lower(), system.family.link_field
    if suffix in DRIVERS:
        return write_gis(system, path, extra)
    if suffix == ".ode":
        write_text(path, ode_text(system, until or system.horizon))
    elif suffix == ".csv":
        write_csv(
            link_table(system.project, link_field and link_field.default) if links else patch_table(system, extra), path
        )
    else:
        raise InputError(f"a project is exported as .csv, .geojson, .gpkg or .ode, not {quoted(suffix)}")
    return []
