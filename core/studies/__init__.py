"""The registry of studies. Each becomes a command, and each with a topic is in that question's panel as well."""

from skerry.core.studies import (
    connectivity,
    decisions,
    fit,
    life_cycle,
    networks,
    priorities,
    risk,
    rules,
    sweeps,
    thresholds,
    verdict,
)
from skerry.core.studies.study import Question

STUDIES = {
    study.command: study
    for study in (
        verdict.ANALYZE,
        verdict.SIMULATE,
        verdict.MAP,
        verdict.PHASE,
        risk.RISK,
        rules.RULES,
        decisions.UNCERTAINTY,
        thresholds.THRESHOLD,
        sweeps.SWEEP,
        sweeps.GRID,
        networks.NETWORKS,
        priorities.RANK,
        connectivity.CONNECTIVITY,
        life_cycle.LIFE_CYCLE,
        thresholds.MARGINS,
        decisions.PLAN,
        priorities.SITE,
        decisions.COMPARE,
        fit.FIT,
    )
}
QUESTIONS = {question: [study for study in STUDIES.values() if study.topic is question] for question in Question}
