"""Helps a family write its rule out as formulas, with the project's parameters kept by name."""

from collections.abc import Iterable

from skerry.core.arrays import Matrix, rows_where
from skerry.core.formula.parse import rename
from skerry.core.numerics.matrices import dense
from skerry.core.project.columns import Value
from skerry.core.system.values import Values


class Speller:
    def __init__(self, values: Values, size: int) -> None:
        self.values, self.project = values, values.project
        self.x = [f"__x{index + 1}" for index in range(size)]
        """The state variables."""
        self.steps: dict[str, str] = {}
        """Named parts, each using only those before it."""

    def let(self, formula: str) -> str:
        name = f"__w{len(self.steps) + 1}"
        self.steps[name] = formula
        return name

    def value(self, value: Value | bool | None, row: int | None = None) -> str:
        """A value as an operand, where n is patch `row`. Empty if it is not set."""
        if value is None:
            return ""
        return f"({rename(value, 'n', self.x[row or 0]) if isinstance(value, str) else repr(float(value))})"

    def patch(self, key: str, row: int) -> str:
        return self.value(self.project.patches.column(key).filled(self.values.fields[key].default)[row], row)

    def link(self, row: int) -> str:
        field = self.values.family.link_field
        assert field
        return self.value(self.project.links.column().filled(field.default)[row], int(self.project.links.source[row]))

    def setting(self, name: str) -> str:
        return self.value(self.project.settings.get(name, self.values.setting(name)))

    def sum(self, terms: Iterable[str]) -> str:
        return self.let(" + ".join(terms) or "0")

    def arriving(self, terms: list[str], row: int) -> str:
        """The sum of the terms, one per link, over the links into a patch."""
        return self.sum(terms[link] for link in rows_where(self.project.links.target == row))

    def leaving(self, terms: list[str], row: int) -> str:
        return self.sum(terms[link] for link in rows_where(self.project.links.source == row))

    def products(self, matrix: Matrix) -> list[str]:
        """matrix · x, with the entries as numbers."""
        return [
            self.sum(f"{entry!r} * {x}" for entry, x in zip(row, self.x, strict=True) if entry)
            for row in dense(matrix).tolist()
        ]
