"""The long run: python -m tests.awkward.combined COUNT [FIRST SEED] [WORKERS]."""

import multiprocessing
import sys
import time

from threadpoolctl import threadpool_limits

from tests.awkward.combined.compare import faults

SLOW = 6  # seconds for all the answers of one seed


def examine(seed):
    began = time.process_time()
    try:
        found = faults(seed)
    except Exception as error:
        found = [repr(error)]
    return seed, found, time.process_time() - began


def main(count, first=0, workers=2):
    wrong = 0
    with multiprocessing.Pool(workers, threadpool_limits, (1,)) as pool:
        for seed, found, seconds in pool.imap_unordered(examine, range(first, first + count)):
            wrong += bool(found)
            if found or seconds > SLOW:
                print(seed, f"{seconds:.1f} s", *found, flush=True)
    print(f"{count - wrong} of {count} projects agree")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
