"""Use the compiled form of the parser's hot modules, if the installation has built one.

A module with a `.pxd` file beside it is ordinary Python, and that file only declares C types for
it. `setup.py` compiles such modules with Cython where there is a C compiler. The results are the
same either way. Set `PROSPARSE_PURE_PYTHON=1` to run the source, as a debugger needs.

The compiled files lie in a folder that is named by a hash of their sources. So after an edit they
are no longer found, and the source runs until the next installation.
"""

import hashlib
import os
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

_ROOT = Path(__file__).parent


def declarations() -> list[Path]:
    """The `.pxd` file of each module that can be compiled."""
    return sorted(_ROOT.glob("*/*.pxd"))


@cache
def folder_name() -> str:
    """The name of the folder, in each package, for the compiled form of today's sources."""
    digest = hashlib.sha256()
    for path in declarations():
        digest.update(path.read_bytes() + path.with_suffix(".py").read_bytes())
    return f"compiled_{digest.hexdigest()[:16]}"


def prefer_compiled(package_path: list[str]) -> None:
    """Put a package's compiled modules first on its `__path__`.

    They rely on each other's layout in memory, so it is all of them or none.
    """
    if not os.environ.get("PROSPARSE_PURE_PYTHON") and _is_complete():
        package_path.insert(0, str(Path(package_path[0], folder_name())))


@cache
def _is_complete() -> bool:
    return all(
        (path.parent / folder_name() / (path.stem + EXTENSION_SUFFIXES[0])).exists()
        for path in declarations()
    )
