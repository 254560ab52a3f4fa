"""Seeded mutations of good files. A reader either reads one, or blames it in one line."""

import re
from random import Random

import pytest
from builders import PLAIN, chain
from test_corpus import PARTITUR
from test_jsgf import GRAMMAR
from test_nltk_notation import FEATURES
from test_notation import GERMAN
from test_slf import ON_ARCS, ON_NODES

from parsing.budget import Limits
from parsing.loading import load_grammar
from parsing.parser import Parser
from speechdata import manifest, rescoring, slf
from speechdata.errors import ProsparseError
from training.corpus import read_corpus

ROW = """{"id": "a", "brackets": [[0, 1]], \
"words": [{"word": "a", "start": 0, "end": 1, "accent": true}]}"""
GRID = """"ooTextFile" "TextGrid" 0 1 <exists> 2
"IntervalTier" "words" 0 1 1 0 1 "a" "TextTier" "breaks" 0 1 1 1 "4" """
DIRECTIVES = """%start S
%type t = x|y
%paradigm p
    - [f=t]
    -s [f=z]
%spelling a\\+s b
%clitics 's
%fragments A
%compounds A : s
%guess A {0.5} : *
S -> A[f=?v] (A_1[g=[h=?v]]) {0.5}
A @p : a b,c d_e
"""
ODD = ["", "-1", "1e999", "9" * 30, "nan", "null", "[]", "\n", '"', "é", "PSCB", "/", "0"]


def use_grammar(path):
    grammar = load_grammar(path)
    for prosody in (True, False):
        Parser(grammar, prosody=prosody).parse(
            chain("er kommt a b"), PLAIN, Limits(steps_per_word=100), nbest=2
        )


def use_lattice(path):
    rescoring.prepare(slf.load(path), PLAIN, lambda word, history: -1.0, 2)


@pytest.mark.parametrize(
    ("name", "text", "use"),
    [
        ("a.slf", ON_ARCS, use_lattice),
        ("a.slf", "base=10 start=0 end=2 tscale=1\n" + ON_NODES, use_lattice),
        ("a.jsonl", ROW, read_corpus),
        ("a.json", ROW, manifest.read_words),
        ("a.par", PARTITUR, read_corpus),
        ("a.TextGrid", GRID, read_corpus),
        ("a.gram", GERMAN, use_grammar),
        ("a.gram", DIRECTIVES, use_grammar),
        ("a.fcfg", FEATURES, use_grammar),
        ("a.jsgf", GRAMMAR, use_grammar),
    ],
    ids=range(10),
)
def test_mutations(write, name, text, use):
    use(write(name, text))
    tokens = re.findall(r"\w+|\W", text)
    blamed = 0
    for seed in range(300):
        random = Random(seed)
        mutated = list(tokens)
        for _ in range(random.randint(1, 3)):
            mutated[random.randrange(len(mutated))] = random.choice(random.choice([tokens, ODD]))
        try:
            use(write(name, "".join(mutated)))
        except ProsparseError as error:
            assert name in str(error) and "\n" not in str(error), seed
            blamed += 1
    assert 30 < blamed < 300
