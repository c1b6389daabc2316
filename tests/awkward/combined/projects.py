"""Project files by seed: life stages or a ceiling, with an environment, catastrophes and a timeline in combination."""

from tests.awkward.draws import Draws


def generate(seed):
    draws = Draws(seed)
    size = draws.whole(1, 4)
    project = {"format": 3, "parameters": {"q": 1.0}} | (_stages if draws.chance(0.75) else _ceiling)(draws, size)
    pairs = draws.network(size) if size > 1 else []
    shares = draws.shares(pairs, [draws.between(0.05, 0.6) for _ in range(size)])
    project["links"] = [
        {"from": f"p{i}", "to": f"p{j}", "rate": rate} for (i, j), rate in zip(pairs, shares, strict=True)
    ]
    if draws.chance(0.35):
        states = {"bad": {"q": draws.between(0.2, 0.9)}, "good": {"q": draws.between(1, 2)}}
        switches = [
            {"from": a, "to": b, "rate": draws.between(0.1, 0.9)} for a, b in (("bad", "good"), ("good", "bad"))
        ]
        project["environment"] = {"states": states, "switches": switches}
    project["catastrophes"] = [_catastrophe(draws, project, number) for number in range(draws.pick(0, 0, 1, 2))]
    project["timeline"] = [_event(draws, project, number) for number in range(draws.pick(0, 1, 1, 2, 3))]
    return project


def _patch(row, **fields):
    return {"id": f"p{row}", "x": row, "y": 0, "capacity": 200, "initial": 50, **fields}


def _ceiling(draws, size):
    patches = [_patch(row, growth=f"q * {draws.between(0.6, 1.8)}") for row in range(size)]
    return {"model": "ceiling", "settings": {"links": "move"}, "patches": patches}


def _stages(draws, size):
    births, two_sexes = f"q * {draws.between(0.4, 2.5)}", draws.chance(0.4)
    young = {"id": "young", "survival/adult": draws.between(0.3, 0.8)}
    adult = {"id": "adult", "survival/adult": draws.pick(0, 0.5, 0.8), "fecundity/young": births}
    adult["dispersal"] = draws.pick(0, 1)
    stages, settings = [young, adult], {"density": draws.pick("none", "ceiling", "contest", "scramble")}
    if two_sexes:
        young["breeding"], adult["fecundity/male"] = 0, f"q * {draws.between(0.2, 1)}"
        stages.append({"id": "male", "male": 1, "survival/male": draws.between(0.3, 0.9)})
        settings["mating"] = draws.pick("monogamy", "polygyny")
    elif draws.chance(0.3):
        adult["survival/old"] = 0.1
        stages.append({"id": "old", "survival/old": draws.between(0.5, 0.95)})
    if draws.chance(0.35):
        adult["fecundity_sd/young"] = draws.between(0.1, 0.8)
    patches = [_patch(row, fecundity_factor=draws.between(0.3, 1.5)) for row in range(size)]
    return {"model": "stages", "settings": settings, "stages": stages, "patches": patches}


def _some(draws, names):
    return [name for name in names if draws.chance(0.5)] or [draws.pick(*names)]


def _names(project, key):
    return [each["id"] for each in project.get(key, ())]


def _catastrophe(draws, project, number):
    catastrophe = {"name": f"c{number}", "rate": draws.between(0.03, 0.3), "reach": draws.pick("regional", "local")}
    if draws.chance(0.5):
        catastrophe["patches"] = _some(draws, _names(project, "patches"))
    if draws.chance(0.3):
        return catastrophe | {"rates": draws.between(0.3, 0.9), "lasts": draws.pick(1, 3)}
    catastrophe["numbers"] = draws.between(0.2, 0.9)
    if "stages" in project and draws.chance(0.4):
        catastrophe["class_factors"] = {draws.pick(*_names(project, "stages")): 0.5}
    return catastrophe


def _event(draws, project, number):
    patches, event = _names(project, "patches"), {"name": f"e{number}", "at": draws.whole(1, 4)}
    kind = draws.weighted({"share": 5, "quota": 1, "spared": 1, "move": 2, "headstart": 1, "pooled": 1, "lose": 1})
    if kind == "lose" and len(patches) > 1:
        return event | {"kind": "lose", "patches": patches[:1]}
    event |= {"kind": "harvest", "every": draws.pick(1, 1, 2, 3), "patches": _some(draws, patches)}
    if "stages" in project:
        event |= {"classes": _some(draws, _names(project, "stages")), "before_dispersal": draws.chance(0.3)}
    if kind == "move" and len(patches) > 1:
        event |= {"kind": "translocate", "patches": patches[1:], "to": patches[0], "survival": 0.8}
    elif kind == "quota":
        return event | {"amount": 3}
    elif kind == "headstart":
        return event | {"kind": "release", "amount": f"{draws.between(0.1, 0.5)} * n"}
    elif kind == "pooled":
        return event | {"amount": f"{draws.between(0.05, 0.3)} * n", "count_patches": "all"}
    return event | {"by": "share", "amount": draws.between(0.05, 0.8)} | ({"above": 30} if kind == "spared" else {})


def reversed_order(project):
    """The same model, with its patches, stages, links, states and catastrophes listed the other way round."""
    turned = project | {
        key: project[key][::-1] for key in ("patches", "stages", "links", "catastrophes") if key in project
    }
    if "environment" in project:
        states, switches = project["environment"].values()
        turned["environment"] = {"states": dict(reversed(states.items())), "switches": switches[::-1]}
    return turned
