"""The long run: python -m tests.awkward 10000. It can be stopped, and goes on where it was."""

import argparse
import hashlib
import json
import multiprocessing
import pickle
import signal
import sys
from collections import Counter
from dataclasses import asdict
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from tests.awkward.compare import IN_FULL, Fault, examine
from tests.awkward.judge import judge
from tests.awkward.models import generate

PATIENCE = 30  # seconds of processor time, after which no answer counts as a refusal
SOURCES = b"".join(
    Path(__file__).with_name(f"{name}.py").read_bytes() for name in ("curves", "equations", "stepping", "judge")
)


def remembered_truth(model, folder):
    """The judge's answer does not change when Skerry does."""
    path = folder / hashlib.sha256(SOURCES + json.dumps(model.document).encode()).hexdigest()
    if not path.exists():
        draft = path.with_suffix(".part")
        draft.write_bytes(pickle.dumps(judge(model)))
        draft.replace(path)
    return pickle.loads(path.read_bytes())


def out_of_patience(*_):
    raise TimeoutError(f"no answer in {PATIENCE} s")


def prepare_worker():
    threadpool_limits(1)
    signal.signal(signal.SIGPROF, out_of_patience)


def one_model(options, seed):
    model = generate(seed)
    truth = remembered_truth(model, options.cache)
    signal.setitimer(signal.ITIMER_PROF, PATIENCE)
    report = examine(seed, model, truth, in_full=seed % IN_FULL == 0)
    signal.setitimer(signal.ITIMER_PROF, 0)
    if report.faults or report.refusal:
        (options.folder / f"{seed}.skerry").write_text(json.dumps(model.document))
    return asdict(report)


def summary(reports):
    columns = ("persists", "depends-on-start", "extinct", None)
    lines = [
        f"{'':14}{'models':>8}{'persists':>9}{'depends':>9}{'extinct':>9}{'too close':>10}{'refused':>9}{'s each':>8}"
    ]
    for kind in [*sorted({report["kind"] for report in reports}), "all"]:
        rows = [report for report in reports if kind in ("all", report["kind"])]
        counts = Counter(report["verdict"] for report in rows)
        refused, seconds = (sum(bool(row["refusal"]) for row in rows), sum(row["seconds"] for row in rows))
        verdicts = "".join(f"{counts[column]:9}" for column in columns)
        lines.append(f"{kind:14}{len(rows):8}{verdicts}{refused:10}{seconds / len(rows):8.3f}")
    totals = {
        "proved": "verdicts called proved",
        "complete": "lists called complete",
        "listed": "equilibria listed",
        "guided": "lasting orbits that the judge found only from Skerry's answer",
    }
    lines += [f"{label}: {sum(report[key] for report in reports)}" for key, label in totals.items()]
    lines += [f"{fault}: {sum(fault in report['faults'] for report in reports)}" for fault in Fault]
    return "\n".join(lines)


def main():
    home = Path("build/awkward")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, help="how many models")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--folder", type=Path, default=home, help="for the reports, and each failure's project file")
    parser.add_argument("--cache", type=Path, default=home / "judged", help="for the judge's answers")
    parser.add_argument("--again", nargs="+", default=[], metavar="KIND", help="kinds to repeat, or 'failed' or 'all'")
    options = parser.parse_args()
    for folder in (options.folder, options.cache):
        folder.mkdir(parents=True, exist_ok=True)
    log, seeds = options.folder / "reports.jsonl", range(options.first, options.first + options.count)
    log.touch()
    reports = {report["seed"]: report for report in map(json.loads, log.read_text("utf-8").splitlines())}

    def is_due(seed):
        if seed not in reports:
            return True
        failed = reports[seed]["faults"] or reports[seed]["refusal"]
        return not {"all", reports[seed]["kind"], "failed" if failed else "all"}.isdisjoint(options.again)

    with multiprocessing.Pool(options.workers, prepare_worker) as pool, log.open("a") as out:
        for report in pool.imap_unordered(partial(one_model, options), filter(is_due, seeds)):
            reports[report["seed"]] = report
            print(json.dumps(report), file=out, flush=True)
            if report["faults"] or report["refusal"]:
                print(report["seed"], report["kind"], report["refusal"] or json.dumps(report["faults"]), flush=True)
    chosen = [reports[seed] for seed in seeds]
    print(summary(chosen))
    sys.exit(any(report["faults"] for report in chosen) or sum(bool(r["refusal"]) for r in chosen) >= len(chosen) / 100)


if __name__ == "__main__":
    main()
