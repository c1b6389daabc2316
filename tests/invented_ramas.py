"""An invented RAMAS file, whose lines a test can change by name."""

HEADER = {
    "format": "Metapopulation input file (5.1) map=\xff",
    "title": "Two ponds",
    "comments": "An invented newt\n\n\n",
    "replicates": "4",
    "duration": "3",
    "demographic": "TRUE",
    "stages": "2 FALSE",
    "catastrophe_1": "\n\nLocal\n\nnot spread\n0.0000\n0.0000,0.0000,0.0000,0.0000",
    "catastrophe_2": "\n\nLocal\n\nnot spread\n0.0000\n0.0000,0.0000,0.0000,0.0000",
    "linked": "False,Zero",
    "affected": "all vital rates",
    "noise": "Lognormal,0",
    "dispersal_cv": "0.000000",
    "when_below": "count in total",
    "shared": "3 (F, S, K uncorrelated)",
    "target_k": "No",
    "basis": "AllStages",
    "own_density": "No",
    "density": "CE",
    "dll": "",
    "step": "1\nyears",
    "sexes": "OnlyFemale\n1\nMonogamous\n2.0\n2.0",
    "sampling_error": "0.0000",
    "uncounted": "0",
}
POPULATION = {
    "name": "North", "x": "0.000", "y": "0.000", "initial": "30", "density": "BH", "rmax": "1.5", "k": "100",
    "k_sd": "0.0", "allee": "0.0", "k_change": "", "slope": "0.0", "multiplier_1": "1", "probability_1": "0",
    "counted": "TRUE", "matrix": "1", "fecundity": "1", "survival": "1", "threshold": "0.0", "multiplier_2": "1",
    "probability_2": "0", "sd_matrix": "1", "target_k": "0.0", "since_1": "0", "since_2": "0", "dispersal": "1.0",
    "fecundity_sd": "1", "survival_sd": "1",
}  # fmt: skip
BODY = {
    "migration": "Migration\nFALSE\n0.500,5.00000,1.00000,10.00000\n 0, 2.0E-0001,\n 0.1, 0,",
    "correlation": "Correlation\nTRUE\n0.800,16.00000,2.00000",
    "means": "1 type(s) of stage matrix\ndefault\n1.000000\n1.000000\n0\n0.0 1.2 \n0.5 0.7 ",
    "sds": "1 type(s) of st.dev. matrix\ndefault\n0.0 0.3 \n0.1 0.05 ",
    "constraints": "Constraints Matrix\n0.0 0.0 \n1.0 1.0 ",
    "stage_dispersal": "1.0 0.5 ",
    "effects_1": "1 1\n1 1\n1 1",
    "effects_2": "1 1\n1 1\n1 1",
    "initial": "10.25 19.75 \n0 10 ",
    "properties": "larva\n1.0\nFALSE\nFALSE\n1.0\nadult\n1.0\nFALSE\nTRUE\n1.0",
    "management": "0 (pop mgmnt)",
    "thresholds": "35.0\n0.0\n2",
    "results": (
        "Simulation results 1/2/2020 10:00:00\n4 replications\n Mean  StDev Min Max\n"
        "Pop. ALL\n50 5 44 57\n60 9 33 70\n70.5 12 30 90\nPop. 1\n1 1 1 1\n1 1 1 1\n1 1 1 1\n"
        "Min.  Max.  Ter.\n30 50 30\n33 60 60\n45 70 70\n52 90 90\nTime to cross\n1 4\n1 0\nFinal stage abundances"
    ),
    "end": "-End of file-\n",
}


def ramas_text(north=None, south=None, **changes):
    assert changes.keys() <= HEADER.keys() | BODY.keys()
    second = {"name": "South", "x": "3.000", "y": "4.000", "initial": "10", "density": "LO", "rmax": "2", "k": "40"}
    populations = [POPULATION | (north or {}), POPULATION | second | (south or {})]
    lines = [changes.get(key, text) for key, text in HEADER.items()]
    lines += [",".join(each.values()) + "," for each in populations]
    return "\n".join(lines + [changes.get(key, text) for key, text in BODY.items()])


def ramas_file(folder, text=None, **changes):
    path = folder / "ponds.mp"
    path.write_bytes((ramas_text(**changes) if text is None else text).replace("\n", "\r\n").encode("latin-1"))
    return path
