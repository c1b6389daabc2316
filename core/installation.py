"""What this copy of Skerry is made of, as far as that can change a result."""

import hashlib
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

CODE = "code"


@cache
def source_digest() -> str:
    """Of all of `core`, since the version number stays the same between releases."""
    root, digest = Path(__file__).parent, hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("*.py")):
        digest.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def installation() -> dict[str, str]:
    """Two computers that agree on these can read each other's pickles, and draw the same numbers from a seed.

    NumPy may change its random streams in a feature release, but not in a release of fixes (NEP 19).
    """
    import numpy
    import scipy

    def feature_release(text: str) -> str:
        return ".".join(text.split(".")[:2])

    return {
        "Skerry": metadata.version("skerry"),
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
        "NumPy": feature_release(numpy.__version__),
        "SciPy": feature_release(scipy.__version__),
        CODE: source_digest(),
    }
