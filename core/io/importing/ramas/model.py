"""Read the rest of a RAMAS model: its settings, matrices, catastrophes, stages and management."""

from collections.abc import Sequence
from typing import TypeVar, get_args

from skerry.core.errors import InputError, quoted
from skerry.core.io.importing.ramas import contents
from skerry.core.io.importing.ramas.contents import Hazard, Landscape, Management, NamedMatrix, RamasModel, Stage
from skerry.core.io.importing.ramas.landscape import changing, distinct, read_correlation
from skerry.core.io.importing.ramas.lines import Lines, cells_of

MOST_STAGES, MOST_STEPS = 200, 100_000
ACTION_FIELDS, NEEDED_ACTION_FIELDS = 22, 13
HAZARD_LINES = (11, 18)
_AFFECTED: dict[str, contents.Affected] = {"all": "all", "fecundit": "fecundity", "survival": "survival"}
_BASIS: dict[str, contents.Basis] = {"All": "all", "Selected": "chosen", "Fecundity": "fecundity"}
_BELOW: dict[str, contents.WhenBelow] = {"count": "counted", "do": "not counted", "assume": "dead"}
_SHARED: dict[str, contents.Shared] = {"1": "all", "2": "rates", "3": "none"}
_MATING: dict[str, contents.Mating] = {"Monogam": "monogamy", "Polygyn": "polygyny", "Polyandr": "polyandry"}
_TWO_SEXES = {"Only": False, "All": False, "Two": True}
_REACH: dict[str, contents.Reach] = {"Local": "local", "Regional": "regional", "Correlated": "correlated"}
_EFFECTS: dict[str, contents.Effect] = {
    "Abundance": "abundances",
    "Vital": "vital rates",
    "Carrying": "carrying capacities",
    "Dispersal": "dispersal",
}
_Meaning = TypeVar("_Meaning")


def read_model(file: Lines, landscape: Landscape) -> RamasModel:
    size = file.whole((file.line(10).split() or [""])[0], "the number of stages", 1, MOST_STAGES)
    settings, count = _settings(file, size), len(landscape.populations)
    file.line(landscape.last_line)
    correlation = read_correlation(file, count)
    means, sds = _matrices(file, size, "stage matrix", 3), _matrices(file, size, "st.dev. matrix", 0)
    for each in landscape.populations:
        if each.matrix >= len(means) or each.sd_matrix >= len(sds):
            raise InputError(f"line {each.line}: {quoted(each.name)} asks for a matrix that the file does not have")
    file.heading("Constraints Matrix")
    constraints = file.rows(size, size, "the constraints matrix", high=1)
    dispersal = file.row(size, "the stages' relative dispersal")
    first, second = (_hazard(file, size, number) for number in (1, 2))
    initial = file.rows(count, size, "the initial numbers", low=-1)
    for row, numbers in enumerate(initial):
        if numbers[0] >= 0 > numbers.min():
            raise InputError(f"line {file.at - count + row + 1}: an initial number is negative")
    stages = _stages(file, dispersal.tolist())
    actions = [_action(file, number + 1, count, size) for number in range(_count(file, "pop mgmnt", 0))]
    threshold = file.number(file.next(), "the extinction threshold", empty=0.0)
    file.number(file.next(), "the explosion threshold", empty=0.0)
    bin_width = max(1, file.whole(file.next(), "the step of the results", empty=1))
    return RamasModel(
        landscape, settings, correlation, means, sds, constraints, (first, second), initial, stages,
        tuple(filter(None, actions)), threshold, bin_width, file.at,
    )  # fmt: skip


def _settings(file: Lines, stages: int) -> contents.Settings:
    def part(line: int, position: int) -> str:
        return [*cells_of(file.line(line)), "", ""][position]

    two_sexes = file.choice(file.line(38), "the sex structure", _TWO_SEXES)
    return contents.Settings(
        replicates=file.whole(file.line(7), "the number of replicates"),
        duration=file.whole(file.line(8), "the duration", 0, MOST_STEPS),
        demographic_noise=file.flag(file.line(9), "demographic stochasticity"),
        ignores_constraints=file.flag(part(10, 1), "whether to ignore constraints", empty=False),
        restarts_trends=file.flag(part(25, 0), "whether trends restart", empty=False),
        catastrophes_linked=part(25, 1).lower() not in ("", "zero"),
        affected=file.choice(file.line(26), "what density acts on", _AFFECTED),
        lognormal=file.choice(part(27, 0), "the distribution", {"Lognormal": True, "Normal": False}),
        special_noise=part(27, 1).removeprefix("0"),
        dispersal_cv=file.number(file.line(28), "the CV of dispersal", empty=0.0),
        when_below=file.choice(file.line(29), "the rule below the local threshold", _BELOW),
        shared=file.choice(file.line(30), "the correlation within a population", _SHARED),
        uses_target_capacity=file.flag(file.line(31), "whether dispersal depends on the target's K", empty=False),
        basis=file.choice(file.line(32), "the basis of density", _BASIS),
        dll=file.line(35),
        step=file.number(file.line(36), "the length of a step", empty=1.0) or 1.0,
        time_unit=file.line(37),
        female_stages=file.whole(file.line(39), "the number of female stages", 1, stages - 1) if two_sexes else stages,
        mating=file.choice(file.line(40), "the mating system", _MATING) if two_sexes else "none",
        females_per_male=file.number(file.line(41), "the number of females for each male", empty=1.0),
        males_per_female=file.number(file.line(42), "the number of males for each female", empty=1.0),
        sampling_error=file.number(file.line(43), "the sampling error", empty=0.0),
        uncounted_steps=file.whole(file.line(44), "the number of steps left out of the risk", empty=0),
    )


def _count(file: Lines, heading: str, least: int) -> int:
    return file.whole(file.heading(heading).split()[0], f"the count before {quoted(heading)}", least)


def _matrices(file: Lines, size: int, heading: str, unused_lines: int) -> tuple[NamedMatrix, ...]:
    matrices = []
    for _ in range(_count(file, heading, 1)):
        name = file.next()
        first = file.at = file.at + unused_lines
        matrices.append(NamedMatrix(name, file.rows(size, size, f"the {heading}"), first + 1))
    return tuple(matrices)


def _hazard(file: Lines, size: int, number: int) -> Hazard:
    """Its multipliers stand at the cursor, and the rest in the header."""
    on_rates = file.rows(size, size, f"the effect of catastrophe {number} on vital rates")
    on_numbers = file.row(size, f"the effect of catastrophe {number} on abundances")
    cursor, name = file.at, file.line(HAZARD_LINES[number - 1])
    probability = changing(file, file.next(), f"the probability of catastrophe {number}", 0.0, high=1.0)
    reach = file.choice(file.next(), "the extent of a catastrophe", _REACH)
    words = [word for word in file.next().split(",") if word.strip()]
    effects = frozenset(file.choice(word, "what a catastrophe affects", _EFFECTS) for word in words)
    spread = file.next()
    file.line(cursor)
    spread = "" if spread.lower() == "not spread" else spread
    return Hazard(name, probability, reach, effects, spread, on_rates, on_numbers)


def _stages(file: Lines, dispersal: list[float]) -> tuple[Stage, ...]:
    names, values = [], []
    for _ in dispersal:
        names.append(file.next().replace("/", "-"))  # a slash would end the name in an address
        weight = file.number(file.next(), "the weight of a stage", empty=1.0)
        excluded = file.flag(file.next(), "whether the stage is left out of totals")
        crowds = file.flag(file.next(), "whether the stage is a basis for density")
        values.append((weight, not excluded, crowds, file.number(file.next(), "the breeding share", high=1, empty=1.0)))
    return tuple(
        Stage(name, *each, rate) for name, each, rate in zip(distinct(names, "Stage"), values, dispersal, strict=True)
    )


def _action(file: Lines, number: int, populations: int, stages: int) -> Management | None:
    """None for one that is switched off."""
    cells = cells_of(file.next())
    if len(cells) < NEEDED_ACTION_FIELDS:
        raise file.error(f"a management action needs {ACTION_FIELDS} values, not {len(cells)}")
    cells += ["0"] * (ACTION_FIELDS - len(cells))

    def flag(field: int, what: str) -> bool:
        return bool(file.whole(cells[field], what))

    def coded(field: int, what: str, meanings: Sequence[_Meaning]) -> _Meaning:
        return meanings[file.whole(cells[field], what, 0, len(meanings) - 1)]

    def population(field: int) -> int | None:
        position = file.whole(cells[field], "the population of an action", 0, populations)
        return position - 1 if position else None

    if not flag(0, "whether the action is active"):
        return None
    kind = coded(1, "the type of action", get_args(contents.ActionKind))
    by_share = flag(8, "whether the action takes a proportion")
    lowest = file.whole(cells[11], "the first stage of an action", 1, stages)
    condition = coded(13, "the condition of an action", get_args(contents.Condition))
    low, high, second, start, end = (file.number(cells[at], "a level of an action") for at in (14, 15, 17, 18, 19))
    source, target = population(2), population(3) if kind == "translocate" else None
    if kind == "translocate" and None in (source, target):
        raise file.error("a translocation needs one population to take from, and one to go to")
    return Management(
        number=number,
        kind=kind,
        source=source,
        target=target,
        first=file.whole(cells[4], "the first step of an action"),
        last=file.whole(cells[5], "the last step of an action"),
        period=max(1, file.whole(cells[6], "the period of an action")),
        after_dispersal=flag(7, "whether the action follows dispersal"),
        by_share=by_share,
        amount=file.number(cells[10 if by_share else 9], "the amount of an action"),
        stages=range(lowest - 1, file.whole(cells[12], "the last stage of an action", lowest, stages)),
        condition=condition,
        low=low,
        high=high,
        from_all_stages=flag(16, "whether the amount is for all stages together"),
        second_amount=second,
        ramp=(start, end),
        counted_stages=coded(20, "which stages an action counts", get_args(contents.CountedStages)),
        counts_all_populations=flag(21, "which populations an action counts"),
    )
