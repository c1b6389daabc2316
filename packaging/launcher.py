"""The frozen program's entry point."""

import multiprocessing
import sys

from skerry.cli.main import main

multiprocessing.freeze_support()
sys.exit(main())
