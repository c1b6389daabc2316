"""What each figure of a study shows, and which figures are not worth showing."""

from skerry.core.errors import counted
from skerry.core.figures.figure import Figure
from skerry.core.studies.study import Result

FEWEST_RUNS = 30  # in a histogram or a fan
_CAPTIONS = {
    ("simulate", "Trajectory"): "{y} against time from the project's start, without the luck of individual fates.",
    ("simulate", "Forecast"): "{y}: any surveys, and then the median and the middle 50% and 95% of the runs that give "
    "the risk. The thin dashed line leaves out their chance.",
    ("phase", "Phase plane"): "{y} against {x}, with the path from the project's start and any equilibria.",
    ("phase", "Cobweb"): "Each step's population against the one before. Equilibria lie on the diagonal.",
    ("phase", "Phase line"): "The rate of change against the population. Equilibria lie where it is zero.",
    ("risk", "Risk"): "The probability of having died out by each time. Any band is a 95% interval.",
    ("risk", "Fan"): "{y} in the random runs: the median, the mean, and the middle 50% and 95% of runs.",
    ("risk", "Time to extinction"): "When the runs that died out did so, as shares of all runs.",
    ("risk", "Lowest point"): "The lowest total that each run reached, as shares of all runs.",
    ("risk", "Quasi-stationary distribution"): "The probability of each state, given that the population still lasts.",
    ("risk", "Its total"): "The probability of each total, given that the population still lasts.",
    ("sweep", "Equilibria"): "{y} at equilibrium as {x} varies: solid where stable, and dashed where not.",
    ("sweep", "Orbit diagram"): "The values that the population keeps visiting as {x} varies.",
    ("grid", "Parameter map"): "The result for each pair of {x} and {y}.",
    ("threshold", "Threshold"): "{y} as {x} varies, with any crossing marked.",
    ("rank", "Map"): "Patches shaded by how much the population depends on them.",
    ("rank", "Losing patches"): "{y}, as patches are lost in the order of the ranking and at random.",
    ("networks", "Map"): "The networks of patches, coloured by the verdict for each on its own.",
    ("site", "New patch"): "The gain from one more patch, at each place where it could lie.",
    ("site", "Close-up"): "The gain from one more patch, around the best place.",
    ("plan", "Benefit against budget"): "{y} with the best plan found for each budget.",
    ("plan", "Cost and gain"): "{y} and cost of every set of actions that was tried.",
    ("compare", "Scenarios"): "{y} against time in each scenario.",
    ("uncertainty", "What matters"): "{x}, for each parameter. A longer bar is a stronger influence.",
    ("uncertainty", "Samples"): "{y} in each sample against {x}, the most influential parameter, marked by verdict.",
    ("fit", "Fit"): "Each patch's fitted chance of being occupied against its area, marked by the first survey.",
    ("fit", "Occupancy"): "The share of patches seen occupied, beside random runs of the fitted model.",
    ("fit", "Calibration"): "How often patches were occupied against the predicted chance, with 95% intervals. "
    "A good model follows the diagonal.",
    ("fit", "Residuals"): "Patches occupied more or less often than predicted, by over two standard deviations.",
}


def caption(command: str, figure: Figure) -> str:
    """A figure that is not known here is described by its axes."""
    if figure.equal_scales:
        usual = f"A map, shaded by {figure.scale.label}." if figure.scale else "A map of the patches."
    else:
        usual = "{y} against {x}." if figure.y_label else "{x}."
    known = _CAPTIONS.get((command, figure.title.partition(",")[0]))
    if known is None and figure.equal_scales:
        return f"{figure.title}. {usual}"
    return f"{figure.title}. {(known or usual).format(x=figure.x_label, y=figure.y_label)}"


def too_thin(command: str, result: Result, figure: Figure) -> str:
    """What to say in place of a histogram of a handful of runs; empty for a figure that should be shown."""
    if command != "risk" or "replicates" not in result.data:
        return ""
    runs = result.data["replicates"]
    if figure.title in ("Fan", "Lowest point") and runs < FEWEST_RUNS:
        return f"The runs are too few for a figure of their {'spread' if figure.title == 'Fan' else 'lowest points'}."
    died = round(runs * result.data["extinction_probability"])
    if figure.title != "Time to extinction" or died >= FEWEST_RUNS:
        return ""
    return f"{died} of {counted(runs, 'run')} died out, too few for a histogram." if died else "No run died out."
