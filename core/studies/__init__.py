"""The registry of studies. Each becomes a command, and each with a topic becomes a panel as well."""

from skerry.core.studies import decisions, fit, networks, priorities, risk, sweeps, thresholds, verdict

STUDIES = {
    study.command: study
    for study in (
        verdict.ANALYZE,
        verdict.SIMULATE,
        verdict.MAP,
        verdict.PHASE,
        risk.RISK,
        sweeps.SWEEP,
        sweeps.GRID,
        thresholds.THRESHOLD,
        thresholds.MARGINS,
        priorities.RANK,
        networks.NETWORKS,
        priorities.SITE,
        decisions.PLAN,
        decisions.COMPARE,
        decisions.UNCERTAINTY,
        fit.FIT,
    )
}
