"""Project files by seed: any family, with seasons, an environment, catastrophes and a timeline in combination.

The parameter q scales breeding or colonization, and h scales some harvests. Both may change.
"""

from tests.awkward.draws import Draws

FLOWS = ("birth-death", "levins", "larval-pool")
OCCUPANCY = ("levins", "incidence")


def generate(seed):
    draws = Draws(seed)
    size, make = draws.whole(1, 4), draws.weighted(_FAMILIES)
    project = {"format": 3, "parameters": {"q": 1.0, "h": 1.0}, "settings": {}} | make(draws, size)
    pairs = draws.network(size) if size > 1 and project["model"] != "larval-pool" else []
    shares = draws.shares(pairs, [draws.between(0.05, 0.6) for _ in range(size)])
    project["links"] = [
        {"from": f"p{i}", "to": f"p{j}", "rate": rate} for (i, j), rate in zip(pairs, shares, strict=True)
    ]
    if draws.chance(0.3):
        project["environment"] = _environment(draws)
    project["catastrophes"] = [_catastrophe(draws, project, number) for number in range(draws.pick(0, 0, 0, 1, 1, 2))]
    project["timeline"] = [_event(draws, project, number) for number in range(draws.pick(0, 1, 1, 2, 3))]
    # A constant flow has its family's own threshold value, which is no growth rate.
    has_endless_event = any("every" in event for event in project["timeline"])
    if draws.chance(0.2) or (project["model"] in FLOWS and not has_endless_event):
        project = _with_seasons(draws, project)
    return project


def _patch(row, **fields):
    return {"id": f"p{row}", "x": row, "y": 0, **fields}


def _ceiling(draws, size):
    patches = [_patch(row, capacity=200, initial=50, growth=f"q * {draws.between(0.6, 1.8)}") for row in range(size)]
    return {"model": "ceiling", "settings": {"links": "move"}, "patches": patches}


def _dispersal_map(draws, size):
    growths = [f"q * {draws.between(0.6, 2.2)} * n / (1 + n / 200)" for _ in range(size)]
    return {"model": "dispersal-map", "patches": [_patch(row, growth=growths[row], initial=50) for row in range(size)]}


def _incidence(draws, size):
    settings = {"e": draws.between(0.1, 0.4), "y": f"q * {draws.between(0.5, 3)}", "colonization_form": "exponential"}
    patches = [_patch(row, area=draws.between(0.7, 3), initial=0.5) for row in range(size)]
    return {"model": "incidence", "settings": settings, "patches": patches, "kernel": _NO_REACH}


def _levins(draws, size):
    settings = {"extinction": draws.between(0.1, 0.4), "colonization": f"q * {draws.between(0.3, 2)}"}
    patches = [_patch(row, area=draws.between(0.7, 3), initial=0.5) for row in range(size)]
    return {"model": "levins", "settings": settings, "patches": patches, "kernel": _NO_REACH}


def _birth_death(draws, size):
    patches = [
        _patch(row, capacity=200, birth=f"q * {draws.between(0.2, 0.9)}", death=draws.between(0.1, 0.5), emigration=0.3)
        for row in range(size)
    ]
    return {"model": "birth-death", "patches": patches}


def _larval_pool(draws, size):
    def adults():
        fertility = f"q * {draws.between(0.2, 1.5)}"
        return {"a": {"death": draws.between(0.1, 0.4), "settlement": 0.05, "size": 1, "fertility": fertility}}

    patches = [_patch(row, space=draws.between(5, 15), adults=adults()) for row in range(size)]
    return {"model": "larval-pool", "species": [{"id": "a", "larval_death": 1, "initial": 5}], "patches": patches}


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
    if draws.chance(0.3):
        adult["fecundity_sd/young"] = draws.between(0.1, 0.8)
    starts = {stage["id"]: {"initial": 20} for stage in stages}
    patches = [
        _patch(row, capacity=200, fecundity_factor=draws.between(0.3, 1.5), by_stage=starts) for row in range(size)
    ]
    return {"model": "stages", "settings": settings, "stages": stages, "patches": patches}


_NO_REACH = {"shape": "range", "mean_distance": 0.1}
_FAMILIES = {_stages: 12, _ceiling: 2, _dispersal_map: 1, _incidence: 1, _levins: 1, _birth_death: 1, _larval_pool: 1}


def _with_seasons(draws, project):
    """Every formula in q is high in the first half of the period, and low in the second."""
    period = 1 if project["model"] in FLOWS else draws.pick(2, 4)
    seasonal = f"q * if(t < {period / 2}, {draws.between(1, 1.8)}, {draws.between(0.3, 1)}) *"

    def rewritten(part):
        if isinstance(part, dict):
            return {key: rewritten(value) for key, value in part.items()}
        if isinstance(part, list):
            return [rewritten(each) for each in part]
        return part.replace("q *", seasonal) if isinstance(part, str) else part

    project = rewritten(project)
    return project | {"settings": project["settings"] | {"period": period}}


def _environment(draws):
    states = {"bad": {"q": draws.between(0.2, 0.9), "h": draws.pick(1, 0.2)}, "good": {"q": draws.between(1, 2)}}
    switches = [{"from": a, "to": b, "rate": draws.between(0.1, 0.9)} for a, b in (("bad", "good"), ("good", "bad"))]
    return {"states": states, "switches": switches}


def _some(draws, names):
    return [name for name in names if draws.chance(0.5)] or [draws.pick(*names)]


def _names(project, key):
    return [each["id"] for each in project.get(key, ())]


def _catastrophe(draws, project, number):
    catastrophe = {"name": f"c{number}", "rate": draws.between(0.03, 0.3), "reach": draws.pick("regional", "local")}
    is_flow = project["model"] in FLOWS
    if number == 0 and draws.chance(0.2):
        value = draws.pick("parameters/q", "parameters/q" if is_flow else "parameters/h")
        return catastrophe | {"reach": "regional", "value": value, "factor": draws.between(0.1, 0.8), "lasts": 3}
    if draws.chance(0.5):
        catastrophe["patches"] = _some(draws, _names(project, "patches"))
    if project["model"] in ("stages", "ceiling", "dispersal-map") and draws.chance(0.3):
        return catastrophe | {"rates": draws.between(0.3, 0.9), "lasts": draws.pick(1, 3)}
    catastrophe["numbers"] = draws.between(0.2, 0.9)
    if "stages" in project and draws.chance(0.4):
        catastrophe["class_factors"] = {draws.pick(*_names(project, "stages")): 0.5}
    if not is_flow and draws.chance(0.15):
        catastrophe["recovery"] = [0, 0.5, 2]
    return catastrophe


def _event(draws, project, number):
    patches, event = _names(project, "patches"), {"name": f"e{number}", "at": draws.whole(1, 4)}
    kinds = {"share": 5, "move": 2, "lose": 1, "trend": 1}
    if project["model"] not in (*FLOWS, *OCCUPANCY):
        kinds |= {"quota": 1.5, "spared": 1, "purge": 0.5, "headstart": 1, "pooled": 1}
    kind = draws.weighted(kinds)
    if kind == "lose" and len(patches) > 1:
        return event | {"kind": "lose", "patches": patches[:1]}
    if kind == "trend":
        arrival = {"until": event["at"] + 4, "amount": draws.between(0.5, 1.2)}
        return event | {"kind": "trend", "value": "parameters/q", "by": "share"} | arrival
    event |= {"kind": "harvest", "every": draws.pick(1, 1, 2, 3), "patches": _some(draws, patches)}
    if "stages" in project:
        event |= {"classes": _some(draws, _names(project, "stages")), "before_dispersal": draws.chance(0.3)}
    if kind == "move" and len(patches) > 1:
        event |= {"kind": "translocate", "patches": patches[1:], "to": patches[0], "survival": 0.8}
    elif kind == "quota":
        return event | {"amount": 3}
    elif kind == "purge":
        return event | {"amount": 1000, "above": 30}
    elif kind == "headstart":
        return event | {"kind": "release", "amount": f"{draws.between(0.1, 0.5)} * n"}
    elif kind == "pooled":
        return event | {"amount": f"{draws.between(0.05, 0.3)} * n", "count_patches": "all"}
    share = {"by": "share", "amount": f"h * {draws.between(0.05, 0.8)}"}
    return event | share | ({"above": 30} if kind == "spared" else {})


def with_actions(project, seed):
    """With three actions on offer, of which one does harm, and the projects that each of them makes."""
    draws, patches = Draws([seed, 1]), _names(project, "patches")
    yearly = {"at": 1, "every": 1, "by": "share"}
    events = [
        {"name": "Feed", "kind": "trend", "at": 1, "value": "parameters/q", "by": "share", "amount": 1.15},
        {"name": "Poison", "kind": "harvest", "patches": [draws.pick(*patches)], "amount": 0.3} | yearly,
    ]
    if len(patches) > 1:
        events.append({"name": "Move", "kind": "translocate", "patches": patches[:1], "to": patches[-1]})
        events[-1] |= yearly | {"amount": draws.between(0.1, 0.9)}
    actions = [{"name": event["name"], "kind": "events", "events": [event]} for event in events]
    changed = {event["name"]: project | {"timeline": [*project["timeline"], event]} for event in events}
    return project | {"actions": actions}, changed


def without_patch(project, name):
    lost = {"name": "Lost", "kind": "lose", "at": 0, "patches": [name]}
    return project | {"timeline": [lost, *project["timeline"]]}


def in_another_order(project):
    """The same model with its patches, stages, links, states, catastrophes and independent events turned round."""
    turned = project | {
        key: project[key][::-1] for key in ("patches", "stages", "links", "catastrophes") if key in project
    }
    if "environment" in project:
        states, switches = project["environment"].values()
        turned["environment"] = {"states": dict(reversed(states.items())), "switches": switches[::-1]}
    timeline = []
    for event in project["timeline"]:  # each goes in front of all those just before it that it does not depend on
        place = len(timeline)
        while place and _are_independent(timeline[place - 1], event):
            place -= 1
        timeline.insert(place, event)
    return turned | {"timeline": timeline}


def _are_independent(first, second):
    if "trend" in (first["kind"], second["kind"]):
        return True
    if first.get("before_dispersal", False) != second.get("before_dispersal", False):
        return True
    if "count_patches" in first or "count_patches" in second:
        return False
    return {*first["patches"], first.get("to", 1)}.isdisjoint([*second["patches"], second.get("to", 2)])
