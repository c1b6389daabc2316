"""The mean field through random years, and the slopes that its pass back gives."""

from dataclasses import replace

import numpy as np
import pytest

from skerry.core.analysis.risk import Risk
from skerry.core.analysis.survival.mean_field import MeanField
from skerry.core.analysis.survival.variants import Losing
from skerry.core.editing.addresses import with_values
from skerry.core.families import FAMILIES, system_of
from skerry.core.project.parts import Catastrophe, Event
from skerry.core.system.exchange import Exchanging
from tests.helpers import project, sample

CHANGES = {
    "constant": {},
    "changing": {
        "timeline": (Event(name="Drained", kind="lose", at=3, patches=("C",)),),
        "catastrophes": (Catastrophe(name="Storm", rate=0.2, numbers=0.6),),
    },
}


@pytest.mark.parametrize("name", FAMILIES)
def test_the_three_parts_of_an_exchange_make_the_rule(name):
    system = sample(name)
    states = np.random.default_rng(1).uniform(0.1, 0.4, (3, system.size)) * np.minimum(system.extent, 50)
    exchange = Exchanging.required(system).exchange(states, 0.0, None)
    arrivals = exchange.routes.arrivals(exchange.sent(states))
    np.testing.assert_allclose(exchange.rule(states, arrivals), system.rule(states), atol=1e-10)
    worth = np.random.default_rng(2).random(arrivals.shape)
    assert (exchange.routes.worth_of_sending(worth) * exchange.sent(states)).sum() == pytest.approx(
        (worth * arrivals).sum()
    )


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("name", FAMILIES)
def test_the_price_of_a_small_change_is_what_following_it_in_full_gives(name, change):
    start = replace(sample(name).project, **CHANGES[change])
    address = f"patches/{'space' if name == 'larval-pool' else 'area' if FAMILIES[name].occupancy else 'initial'}"
    if name in ("ceiling", "dispersal-map", "stages", "birth-death"):
        start = with_values(start, {address: 4})
    field = MeanField(start, 6, 4, 1)
    prices = field.prices(0.0).gains_by_patch(with_values(start, {f"factor/{address}": 1.001}))
    column = start.patches.column(address.split("/")[1]).values()
    in_full = [
        field.of(with_values(start, {f"{address}@{patch}": 1.001 * value})).mean_log_total(0) - field.mean_log_total(0)
        for patch, value in zip(start.patches.ids, column, strict=True)
    ]
    np.testing.assert_allclose(prices, in_full, rtol=0.03, atol=0.01 * np.abs(in_full).max())


def test_the_worth_of_each_of_many_patches_is_near_the_harm_of_losing_it():
    start = replace(sample("incidence", size=40).project, settings={"y": 6, "regional_noise": 0.6})
    field = MeanField(start, 12, 8, 1)
    harms = [field.mean_log_total(6) - field.of(Losing((row,))(start)).mean_log_total(6) for row in range(40)]
    np.testing.assert_allclose(field.prices(6).worth_of_patches(), harms, rtol=0.3)


def test_it_follows_the_typical_total_of_large_populations_through_bad_years():
    patches = [{"capacity": 1e5, "initial": 5e4, "growth": growth, "survival": 0.3} for growth in (1.0, 1.1)]
    noisy = project("ceiling", patches, [(0, 1, 0.1)], settings={"links": "move", "noise": 0.4}, format=3)
    runs = Risk(system_of(noisy), 20, 2000, 1).complete()
    typical = np.log1p(runs.totals[:, 10:]).mean()
    assert MeanField(noisy, 20, 600, 1).mean_log_total(10) == pytest.approx(typical, abs=0.12)
    assert MeanField(noisy, 20, 1, None).mean_log_total(10) > typical + 0.5
