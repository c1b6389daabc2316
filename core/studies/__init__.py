"""The registry of studies. Each becomes a command, and each with a topic is in that question's panel as well."""

from skerry.core.studies import (
    compare,
    connectivity,
    fit,
    forecast,
    grid,
    life_cycle,
    margins,
    networks,
    plan,
    priorities,
    risk,
    rules,
    site,
    sweeps,
    thresholds,
    uncertainty,
    verdict,
)
from skerry.core.studies.study import Question

STUDIES = {
    study.command: study
    for study in (
        verdict.ANALYZE,
        forecast.FORECAST,
        verdict.SIMULATE,
        verdict.MAP,
        verdict.PHASE,
        risk.RISK,
        rules.RULES,
        uncertainty.UNCERTAINTY,
        thresholds.THRESHOLD,
        sweeps.SWEEP,
        grid.GRID,
        networks.NETWORKS,
        priorities.RANK,
        connectivity.CONNECTIVITY,
        life_cycle.LIFE_CYCLE,
        margins.MARGINS,
        plan.PLAN,
        site.SITE,
        compare.COMPARE,
        fit.FIT,
    )
}
QUESTIONS = {question: [study for study in STUDIES.values() if study.topic is question] for question in Question}
