"""The frozen program's entry point."""

import multiprocessing
import os
import sys

# PyInstaller gives matplotlib a new folder at each start, which makes it search all the system's fonts every time.
os.environ.pop("MPLCONFIGDIR", None)
multiprocessing.freeze_support()  # a worker process does its work in here, and never returns

from skerry.cli.main import main  # noqa: E402

sys.exit(main())
