"""What do the surveys say about the parameters?"""

from dataclasses import asdict

import numpy as np

from skerry.core.analysis.fit import fit_incidence
from skerry.core.figures.colors import BLUE, ORANGE
from skerry.core.figures.figure import Figure, Layer, Points
from skerry.core.figures.landscape import PatchValues
from skerry.core.models.system import System
from skerry.core.studies.study import Option, Result, Study
from skerry.core.tables import Table, shown


def fit(system: System, surveys: str, fit_distance: bool, smallest_area: float | None) -> Result:
    names = [name.strip() for name in surveys.split(",") if name.strip()]
    found = fit_incidence(system.project, names, fit_distance=fit_distance, smallest_area=smallest_area)
    estimates, area = found.estimates, np.log10(system.values.patch("area"))
    columns = {
        "Parameter": list(estimates),
        "Estimate": [estimate.value for estimate in estimates.values()],
        "95% from": [estimate.low for estimate in estimates.values()],
        "95% to": [estimate.high for estimate in estimates.values()],
        "Identified by the data": ["yes" if estimate.identified else "no" for estimate in estimates.values()],
    }
    layers: list[Layer] = [
        Points(
            area[found.observed == seen],
            found.incidence[found.observed == seen],
            label,
            color,
            size=7,
            filled=bool(seen),
        )
        for seen, label, color in ((1, "Seen occupied", BLUE), (0, "Seen empty", ORANGE))
    ]
    figure = Figure(
        "Fit", f"log₁₀ of area ({system.project.units.area})", "Fitted incidence", layers, y_range=(-0.04, 1.04)
    )
    data = {
        "estimates": {
            name: {**asdict(estimate), "identified": estimate.identified} for name, estimate in estimates.items()
        },
        "deviance": found.deviance,
        "observations": found.observations,
    }
    values = ", ".join(
        f"{name} = {shown(estimate.value, 5)}" for name, estimate in estimates.items() if estimate.identified
    )
    headline = (
        f"{values or 'No parameter is identified'}; deviance {found.deviance:.6g} on {found.observations:,} records"
    )
    shading = PatchValues("Fitted incidence", found.incidence, 1)
    return Result(headline, data, [figure], [Table("Estimates", columns)], found.notes, shading, found.project)


FIT = Study(
    "fit",
    "Fit",
    "Fit to surveys",
    "Fit the incidence function model to the project's occupancy surveys.",
    fit,
    (
        Option("surveys", "Surveys", "text", "", "Their names in order of time, with commas between. Empty: all."),
        Option(
            "fit_distance", "Fit dispersal (α) too", "flag", False, "Also estimate the mean dispersal distance, 1/α."
        ),
        Option(
            "smallest_area", "Smallest viable area", "number", None, "Splits e from y when there is only one survey."
        ),
    ),
    adopt="Apply fit",
    unavailable=lambda system: (
        "" if system.family.fits_surveys else "only the incidence function model is fitted to surveys"
    ),
)
