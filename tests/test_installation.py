"""The wheel, and what the command loads."""

import shutil
import subprocess
import sys
import zipfile

import pytest
from builders import ROOT


def python(*arguments, cwd=None):
    return subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=cwd, capture_output=True, text=True
    )


def test_the_wheel_holds_all_that_the_command_reads(tmp_path):
    source = shutil.copytree(
        ROOT,
        tmp_path / "source",
        ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "*.egg-info", "compiled_*"),
    )
    built = python(
        "-c", "from setuptools.build_meta import build_wheel; build_wheel('..')", cwd=source
    )
    assert built.returncode == 0, built.stderr
    names = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    renamed = {"models": "prosparse_models", "data": "prosparse_data"}
    for folder in ("speechdata", "prosody", "parsing", "training", "prosparse", *renamed):
        for path in filter(lambda one: one.is_file(), (source / folder).rglob("*")):
            assert (
                f"{renamed.get(folder, folder)}/{path.relative_to(source / folder).as_posix()}"
                in names
            )


@pytest.mark.parametrize("name", ["parsing.py", "training/__init__.py"])
def test_a_module_that_hides_a_package_is_named(write, tmp_path, name):
    path = write(name, "")
    done = python("-m", "prosparse", "demo", cwd=tmp_path)
    assert done.returncode == 1 and done.stderr.startswith(f"prosparse: {path} hides the package")


def test_help_loads_nothing_heavy():
    done = python("-X", "importtime", "-m", "prosparse", "parse", "--help")
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "--lattice" in done.stdout and not loaded & {"torch", "numpy", "delphin", "rich"}
