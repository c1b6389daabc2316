"""Awkward models by seed: each as a project file for Skerry, and as arrays for the judge."""

import math
from dataclasses import dataclass, field

import numpy as np

from tests.awkward.curves import UNSET, Curve, Shape, constant, curve, rounded
from tests.awkward.draws import Draws, both_ways
from tests.awkward.equations import Equations, Family


@dataclass
class Model:
    document: dict
    equations: Equations
    scale: np.ndarray
    """The size of each variable at which things happen."""
    initial: np.ndarray
    bounded: bool = True
    """Whether no variable can exceed its scale."""
    ordered: bool = True
    """Whether a larger start stays larger, so that few starts are needed."""
    stops: np.ndarray = field(default_factory=lambda: np.array([0.0, 1.0]))
    """A typical span of time; with seasons, the times in a year that no step may cross."""
    groups: np.ndarray | None = None
    """The species of each variable, where they are not patches."""
    pools: int = 0
    """How many variables, at the end, count towards no total."""
    seasonal: bool = False
    kind: str = ""

    def total(self, x):
        return x[..., : len(self.scale) - self.pools].sum(axis=-1)


def _equations(family, discrete, fields, pairs, rates, options=(0, 0, 0)):
    rows = [each for column in fields for each in column] + list(rates)
    curves = [row if isinstance(row, Curve) else Curve(Shape.CONSTANT, row) for row in rows]
    ends = np.array(pairs, np.int64).reshape(-1, 2)
    return Equations(int(family), discrete, np.array(curves, float), ends, tuple(map(float, options)))


def _document(family, columns, pairs=(), rates=(), **more):
    def written(entry):
        return entry.written if isinstance(entry, Curve) else entry

    patches = [
        {"id": f"p{row}", "x": row, "y": 0}
        | {name: written(entry) for name, entry in zip(columns, entries, strict=True) if entry is not UNSET}
        for row, entries in enumerate(zip(*columns.values(), strict=True))
    ]
    links = [{"from": f"p{i}", "to": f"p{j}", "rate": written(rate)} for (i, j), rate in zip(pairs, rates, strict=True)]
    return {"format": 1, "model": family, "patches": patches, "links": links, **more}


def _radius(matrix):
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def ceiling(draw):
    size, nobody_stays = draw.size(), draw.chance(0.15)
    pairs, capacity = draw.network(size), draw.scales(size, 1)
    matrix = np.diag([0.0 if nobody_stays else draw.between(0.1, 1) for _ in range(size)])
    weakest = draw.pick(1e-6, 1e-2, 0.2)
    for source, target in pairs:
        matrix[target, source] = draw.spread(weakest, 1)
    matrix *= draw.margin() / (_radius(matrix) if _radius(matrix) > 1e-3 else 1)
    growth, rates = [rounded(each) for each in matrix.diagonal()], [rounded(matrix[j, i]) for i, j in pairs]
    initial = draw.start(capacity)
    document = _document("ceiling", {"capacity": capacity, "growth": growth, "initial": initial}, pairs, rates)
    equations = _equations(Family.CEILING, True, [growth, capacity], pairs, rates)
    return Model(document, equations, np.array(capacity), np.array(initial))


def _landscape(draw, family):
    """A document with areas and either a kernel or drawn links; the areas; k as [target, source]; and the start."""
    size = draw.size()
    area, initial = draw.scales(size, 0.02), draw.start([1] * size)
    if draw.chance(0.35):
        pairs, kernel = draw.network(size), np.zeros((size, size))
        for source, target in pairs:
            kernel[target, source] = draw.spread(1e-3, 1)
        rates = [float(kernel[j, i]) for i, j in pairs]
        return _document(family, {"area": area, "initial": initial}, pairs, rates), np.array(area), kernel, initial
    side, reach = math.sqrt(size), draw.spread(0.3, 3)
    x, y = ([draw.between(0, side) for _ in range(size)] for _ in "xy")
    r = np.hypot(np.subtract.outer(x, x), np.subtract.outer(y, y)) / reach
    kernels = {
        "exponential": np.exp(-r), "gaussian": np.exp(-(r**2) / np.pi), "fat-tailed": 1 / (1 + r**3), "range": r <= 1
    }  # fmt: skip
    shape = draw.pick("exponential", *kernels)
    described = {"shape": shape, "mean_distance": reach} | ({"power": 3} if shape == "fat-tailed" else {})
    document = _document(family, {"x": x, "y": y, "area": area, "initial": initial}, kernel=described)
    return document, np.array(area), kernels[shape] * (1 - np.eye(size)), initial


def _links_of(matrix):
    return np.argwhere(matrix.T).tolist(), matrix.T[matrix.T != 0].tolist()


def levins(draw):
    document, area, kernel, initial = _landscape(draw, "levins")
    ex, em, im = draw.pick((1, 1, 0), (0.5, 0.5, 0), (draw.between(0, 1), draw.between(0, 1), draw.between(0, 0.5)))
    inflow, discrete = area[:, None] ** im * kernel * area**em, draw.chance(0.2) and area.max() < 100 * area.min()
    e = draw.spread(1e-3, 10)
    c = e * draw.margin() / (_radius(area[:, None] ** ex * inflow) or 1)
    if discrete:  # no chance may exceed 1
        slower = draw.between(0.3, 0.99) / (c * inflow.sum(axis=1) + e / area**ex).max()
        c, e = c * slower, e * slower
    c, e = rounded(c), rounded(e)
    document["settings"] = {
        "colonization": c, "extinction": e, "time": "discrete" if discrete else "continuous",
        "extinction_exponent": ex, "emigration_exponent": em, "immigration_exponent": im,
    }  # fmt: skip
    equations = _equations(Family.LEVINS, discrete, [e / area**ex], *_links_of(c * inflow))
    return Model(document, equations, np.ones(len(area)), np.array(initial), stops=np.array([0, area.max() ** ex / e]))


def incidence(draw):
    document, area, kernel, initial = _landscape(draw, "incidence")
    x, b, squared, rescue = draw.between(0.1, 1.2), draw.pick(0.5, 1), draw.chance(0.7), draw.chance(0.5)
    inflow = kernel * area**b
    typical = _radius(inflow) or inflow.max() or 1
    e = rounded(draw.spread(0.05, 1.5) * np.median(area) ** x)
    y = rounded(typical * draw.spread(0.2, 4) if squared else draw.spread(0.03, 1.5) / typical)
    form = "squared" if squared else "exponential"
    document["settings"] = {"e": e, "x": x, "y": y, "b": b, "rescue": rescue, "colonization_form": form}
    equations = _equations(Family.INCIDENCE, True, [e / area**x], *_links_of(inflow), (y, squared, rescue))
    return Model(document, equations, np.ones(len(area)), np.array(initial), ordered=rescue)


def _growth(draw, shape, k):
    """A growth curve whose features lie near the density k. UNSET stands for a sink."""
    if shape == Shape.UNSET:
        return curve(Shape.RICKER, draw.between(0.1, 0.95), 1 / k)
    if shape == Shape.RICKER:
        return curve(shape, draw.spread(0.5, 20), 1 / k)
    if shape == Shape.HASSELL:
        return curve(shape, draw.spread(0.5, 10), 1 / k, draw.between(0.7, 4))
    if shape == Shape.BEVERTON_HOLT:
        return curve(shape, draw.spread(0.5, 5), k, draw.pick(1, 2, 5))
    if shape == Shape.LOGISTIC:
        return curve(shape, draw.between(0.5, 3.9), 2 * k)
    if shape == Shape.ALLEE:
        lowest = draw.between(0.05, 0.7)
        return curve(shape, draw.between(0.2, 3.2) / (1 / lowest - 1), k, lowest * k)
    if shape == Shape.MATES:
        return curve(shape, draw.spread(1.2, 6), k * draw.spread(0.02, 1), k, draw.pick(1, 2, 4))
    if shape == Shape.BOUNDLESS:
        return curve(shape, draw.spread(0.7, 3), k * draw.spread(0.05, 0.5))
    width = draw.spread(0.01, 0.2)
    return curve(Shape.SWEET_SPOT, 1 - width, width * draw.between(0.7, 2), k, width * k)


def _by_density(draw, shape, most, k):
    """A share or a rate between 0 and `most`."""
    middle = k * draw.spread(0.05, 1)
    if shape == Shape.SIGMOID:
        return curve(shape, most, draw.pick(-1, 1) * draw.spread(1, 20) / middle, middle)
    if shape == Shape.STEP:
        return curve(shape, *draw.pick((most, 0.1 * most), (0, most)), middle)
    return constant(most) if shape == Shape.CONSTANT else curve(shape, most, middle)


def dispersal_map(draw):
    size = draw.size()
    pairs, scale = draw.network(size), draw.scales(size, 1)
    crowded = [Shape.RICKER, Shape.HASSELL, Shape.BEVERTON_HOLT, Shape.LOGISTIC]
    lonely = [Shape.ALLEE, Shape.ALLEE, Shape.MATES]
    themes = {
        (draw.pick(*crowded), Shape.UNSET): 15, (Shape.ALLEE,): 25, (Shape.MATES,): 15, (*lonely, Shape.UNSET): 12,
        (*lonely, *crowded): 10, (Shape.UNSET,): 15, (Shape.BOUNDLESS, Shape.MATES): 4, (Shape.SWEET_SPOT,): 4,
    }  # fmt: skip
    shapes = draw.weighted(themes)
    growth = [_growth(draw, draw.pick(*shapes), k) for k in scale]
    if shapes == (Shape.UNSET,):  # one refuge among sinks
        refuge = draw.pick(int(np.argmin(scale)), draw.whole(0, size - 1))
        growth[refuge] = _growth(draw, draw.pick(*lonely), scale[refuge])
    elif len(set(scale)) == 1 and draw.chance(0.5):
        growth = growth[:1] * size
    leaving = [draw.spread(0.005, 0.7) * draw.between(0.7, 1)] * size
    response = draw.pick(Shape.SIGMOID, Shape.FALLING, Shape.SATURATING, Shape.STEP, *[Shape.CONSTANT] * 6)
    shares = draw.shares(pairs, leaving)
    rates = [_by_density(draw, response, share, scale[i]) for (i, _), share in zip(pairs, shares, strict=True)]
    costly = draw.chance(0.3)
    stay = [constant((1 - share) * draw.between(0.7, 0.999)) if costly else UNSET for share in leaving]
    initial = draw.start(scale)
    document = _document("dispersal-map", {"growth": growth, "stay": stay, "initial": initial}, pairs, rates)
    equations = _equations(Family.DISPERSAL_MAP, True, [growth, stay], pairs, rates)
    return Model(document, equations, np.array(scale), np.array(initial), bounded=False, ordered=False)


def larval_pool(draw):
    habitats = draw.size()
    species = draw.pick(1, 1, 2, 2, 3) if habitats <= 8 else draw.pick(1, 1, 1, 2)
    space, barren = np.array(draw.scales(habitats, 0.5)), draw.pick(0, 0.5, 0.5)

    def table(low, high):
        return np.array([[draw.spread(low, high) for _ in space] for _ in range(species)])

    exact = np.vectorize(rounded, otypes=[float])
    death, body, settlement = table(0.05, 1), table(0.3, 3), exact(table(0.3, 10) / space.mean())
    sinks = np.array([j > 0 and draw.chance(barren) for j in range(habitats)])
    death[:, sinks] = exact(death[:, sinks] / 10)  # they fill up soon, and then soak up no more larvae
    fertility, larval_death = table(0.1, 10) * ~sinks, [draw.spread(0.05, 3) for _ in range(species)]
    for s in range(species):
        offspring = (fertility[s] * settlement[s] / death[s]) @ space / (larval_death[s] + settlement[s] @ space)
        fertility[s] = exact(fertility[s] * draw.margin() / offspring)
    names = [f"s{s}" for s in range(species)]
    fields = {"death": death, "settlement": settlement, "size": body, "fertility": fertility}
    adults = [
        {name: {key: float(rows[s, j]) for key, rows in fields.items()} for s, name in enumerate(names)}
        for j in range(habitats)
    ]
    described = [{"id": name, "larval_death": v, "initial": 1} for name, v in zip(names, larval_death, strict=True)]
    document = _document("larval-pool", {"space": space.tolist(), "adults": adults}, species=described)
    columns = [[*rows.ravel(), *larval_death] for rows in (*fields.values(), np.tile(space, (species, 1)))]
    most_larvae = (fertility * space / body).sum(axis=1) / larval_death
    return Model(
        document,
        _equations(Family.LARVAL_POOL, False, columns, [], [], (species, 0, 0)),
        np.concatenate([(space / body).ravel(), most_larvae]),
        np.concatenate([np.zeros(body.size), np.ones(species)]),
        ordered=species == 1,
        stops=np.array([0, 10.0]),
        groups=np.concatenate([np.repeat(np.arange(species), habitats), np.arange(species)]),
        pools=species,
    )


def _through_the_year(draw, shape, mean, period):
    """A rate with about this mean. A pulse lasts from a day to two months in a year."""
    if shape == Shape.SINE:
        return curve(shape, mean, draw.between(0.3, 1), draw.between(0, period), period)
    width = period * draw.spread(0.0015, 0.08)
    middle = draw.between(5 * width, period - 5 * width)
    return curve(shape, 0, mean / width / (2 if shape == Shape.WINDOW else math.sqrt(math.pi)), middle, width)


def _stops(curves, period):
    stops = set(np.linspace(0, period, 13))
    for each in curves:
        if each.shape in (Shape.WINDOW, Shape.BELL):
            stops |= {each.c + widths * each.d for widths in (-4, -3, -2, -1, 0, 1, 2, 3, 4)}
    return np.array(sorted(stops))


def birth_death(draw, seasonal=False):
    size = draw.whole(*draw.weighted({(1, 3): 85, (4, 12): 15})) if seasonal else draw.size()
    pairs, capacity = draw.network(size), draw.scales(size, 5)
    period = draw.pick(1, 1, 12, 365)
    pace = 1 / period if seasonal else draw.spread(0.01, 100)
    theme = draw.weighted({"plain": 15, "balanced": 15, "leaky": 20, "mates": 25, "refuge": 10, "restless": 15})
    death = [pace * draw.spread(0.1, 1) for _ in capacity]
    birth = [d * (draw.spread(1, 6) if theme == "mates" else draw.spread(0.3, 2)) for d in death]
    leaving = [pace * draw.spread(0.01, 1) for _ in capacity]
    shares = draw.shares(pairs, [draw.pick(1, draw.between(0.3, 1)) for _ in capacity])
    crowding = [curve(Shape.LATE, k) if draw.chance(0.05) else UNSET for k in capacity]
    if theme == "balanced":  # powers of two keep the balance exact
        pairs, leaving = both_ways(pairs), leaving[:1] * size
        capacity = [2.0 ** round(math.log2(k)) for k in capacity]
        part = 2.0 ** -math.ceil(math.log2(max(np.bincount([i for i, _ in pairs], minlength=1).max(), 1)))
        shares, crowding = [part * min(1, capacity[j] / capacity[i]) for i, j in pairs], [UNSET] * size
    else:
        shares = [rounded(share) for share in shares]
    if theme == "leaky":  # a source that only keeps its emigrants once its neighbours are full
        death = [pace * draw.spread(0.02, 0.2) for _ in capacity]
        birth, leaving = [d * draw.between(0, 0.9) for d in death], [pace * draw.spread(0.002, 0.05) for _ in capacity]
        leaving[0] = pace * draw.spread(0.5, 3)
        birth[0] = death[0] + leaving[0] * draw.between(0.5, 1.05)
    if theme == "refuge":
        birth = [d * draw.between(0.1, 0.9) for d in death]
        refuge = int(np.argmin(capacity))
        birth[refuge] = (death[refuge] + leaving[refuge]) * draw.spread(1.2, 6)
    for row, k in enumerate(capacity):
        if theme == "mates" or (theme == "refuge" and row == refuge):
            crowding[row] = curve(Shape.LONELY, k, k * draw.spread(0.01, 0.6))
            capacity[row] = rounded(k)
    response = draw.pick(Shape.SIGMOID, Shape.FALLING, Shape.SATURATING) if theme == "restless" else Shape.CONSTANT
    boost = 4 if theme == "restless" else 1
    columns = {
        "capacity": capacity,
        "birth": [constant(b) for b in birth],
        "death": [constant(d) for d in death],
        "emigration": [_by_density(draw, response, boost * rate, k) for rate, k in zip(leaving, capacity, strict=True)],
        "immigration": [constant(0)] * size,
        "crowding": crowding,
    }
    settings = {"blocked_migrants": "die" if draw.chance(0.15) else "stay"}
    if draw.chance(0.12 if seasonal else 0.06):
        arrivals = pace * draw.spread(1e-5, 0.1)
        pulse = _through_the_year(draw, Shape.WINDOW, arrivals, period)
        columns["immigration"][draw.whole(0, size - 1)] = pulse if seasonal else constant(arrivals)
    stops = np.array([0, 10 / pace])
    if seasonal:
        settings["period"] = period
        name = draw.pick("birth", "birth", "birth", "death")
        year = _through_the_year(draw, draw.pick(Shape.SINE, Shape.WINDOW, Shape.BELL), 1, period)
        height = "a" if year.shape == Shape.SINE else "b"
        columns[name] = [year._replace(**{height: rounded(getattr(year, height) * each.a)}) for each in columns[name]]
        stops = _stops([year, *columns["immigration"]], period)
    initial = draw.start(capacity)
    document = _document("birth-death", columns | {"initial": initial}, pairs, shares, settings=settings)
    options = (settings["blocked_migrants"] == "die", 0, 0)
    equations = _equations(Family.BIRTH_DEATH, False, columns.values(), pairs, shares, options)
    ordered = theme != "restless"
    return Model(document, equations, np.array(capacity), np.array(initial), True, ordered, stops, seasonal=seasonal)


def seasons(draw):
    return birth_death(draw, seasonal=True)


MIX = {ceiling: 13, levins: 14, incidence: 15, larval_pool: 13, dispersal_map: 24, birth_death: 17, seasons: 4}


def generate(seed):
    draw = Draws(seed)
    make = draw.weighted(MIX)
    model = make(draw)
    model.kind, model.document["title"] = make.__name__.replace("_", "-"), f"Awkward model {seed}"
    return model
