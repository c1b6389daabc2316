"""Run the benchmarks, or those named, and print the table in Markdown."""

import os
import sys
import tempfile

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the skerry command does; peers get two threads


def main(wanted: list[str]) -> None:
    from benchmarks import connectivity, crowded, least_cost, simulation, solvers, stages, window

    groups = (
        *(crowded.commands, crowded.advice, crowded.seasons, crowded.fitting),
        *(crowded.tenfold, crowded.crowded_window),
        *(simulation.peers, simulation.changing_rates, simulation.scaling, simulation.two_cores, stages.stage_runs),
        *(solvers.capacity, solvers.removal, solvers.ceiling, solvers.period_map, solvers.large_landscape),
        *(connectivity.connectivity, least_cost.least_cost),
        *(
            window.launch,
            window.first_compile,
            window.sorting,
            window.sliders,
            window.big_landscape,
            window.during_jobs,
        ),
    )
    by_name = {group.__name__: group for group in groups}
    if unknown := set(wanted) - set(by_name):
        sys.exit(f"No such benchmark: {', '.join(unknown)}. Known: {', '.join(by_name)}")
    print("| Work | Skerry | Peer | Result | Target | Met |\n|---|---|---|---|---|---|")
    for name in wanted or by_name:
        for row in by_name[name]():
            met = "" if row.met is None else "yes" if row.met else "**no**"
            print(f"| {row.work} | {row.ours} | {row.peer} | {row.result} | {row.target} | {met} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["SKERRY_HOME"] = home
        main(sys.argv[1:])
