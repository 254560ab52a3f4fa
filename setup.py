"""Compile the parser's hot modules, if that is possible. See `parsing/compiled.py`.

All else about the package is in pyproject.toml.
"""

import os
import runpy
from pathlib import Path

from setuptools import Extension, setup


def extensions() -> list[Extension]:
    """None without Cython. They are optional, so a missing C compiler only gives a warning."""
    try:
        from Cython.Build import cythonize
    except ImportError:
        return []
    if os.environ.get("PROSPARSE_PURE_PYTHON"):
        return []
    compiled = runpy.run_path("parsing/compiled.py")
    folder = compiled["folder_name"]()
    modules = cythonize(
        [str(path.with_suffix(".py")) for path in compiled["declarations"]()],
        build_dir=f"build/{folder}",
        compiler_directives={"language_level": 3, "annotation_typing": False},
    )
    for module in modules:
        package, _, name = module.name.rpartition(".")
        # An editable installation copies the files here, and does not make the folder.
        Path(*package.split("."), folder).mkdir(exist_ok=True)
        module.name = f"{package}.{folder}.{name}"
        module.optional = True
        module.extra_compile_args = [] if os.name == "nt" else ["-O1", "-g0"]
    return modules


setup(ext_modules=extensions())
