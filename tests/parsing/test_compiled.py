"""The compiled modules against their own source, which runs in another process."""

import os
import subprocess
import sys

import pytest

from parsing import compiled
from parsing.formalism.feature_structures import Hierarchy
from parsing.glr import stack

PROGRAM = """
from parsing.glr import stack
from parsing.glr.budget import Limits
from parsing.readers.loading import load_grammar
from parsing.search.parser import Parser
from speechdata.lattice import Lattice
from speechdata.turn import Word
from speechdata.weights import Weights

print(stack.__file__.endswith(".py"))
parser = Parser(load_grammar("english"), cache=True)
for text in ("okay what do you think we should do on monday at two", "the the we meet of"):
    chain = Lattice.from_words(list(map(Word, text.split())))
    parse = parser.parse(chain, Weights(grammar=0.3), Limits())
    print(parse.steps, parse.readings, round(parse.score, 6), [c.tree for c in parse.clauses])
"""


@pytest.mark.skipif(stack.__file__.endswith(".py"), reason="nothing has been compiled")
def test_both_forms_take_the_same_steps_to_the_same_trees():
    def run(pure):
        environment = os.environ | {"PROSPARSE_PURE_PYTHON": pure}
        command = [sys.executable, "-c", PROGRAM]
        return subprocess.check_output(command, env=environment, text=True).splitlines()

    (is_source, *of_source), (is_source_too, *of_compiled) = run("1"), run("")
    assert (is_source, is_source_too) == ("True", "False")
    assert of_source == of_compiled and len(of_source) == 2


def test_an_edit_changes_the_folder_that_is_looked_for(write, tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "_ROOT", tmp_path)
    write("glr/stack.pxd", "")
    names = set()
    for source in ("steps = 1", "steps = 2"):
        write("glr/stack.py", source)
        names.add(compiled.folder_name.__wrapped__())
    assert len(names) == 2


def test_type_codes_are_not_bound_to_a_machine_word():
    hierarchy = Hierarchy()
    assert [hierarchy.code(f"atom{n}") for n in range(100)] == [2 << n for n in range(100)]
