"""Strict clauses and fragments under one score, against a list of all analyses."""

import math
from collections import Counter

import enumeration
import pytest
from builders import PLAIN, random_lattice
from clause_enumeration import UNPRUNED, WEIGHTS, analyses, assemblers, random_chain

from parsing.glr.budget import Limits
from parsing.readers.loading import load_grammar
from parsing.robust.assembly import Assembler
from parsing.robust.consensus import consensus
from speechdata.lattice import Arc, Lattice
from speechdata.lattices.viterbi import Viterbi
from training.evaluation.metrics import align


def test_the_posteriors_of_boundaries_are_those_of_enumeration(write):
    statuses = []
    for random, rules, assembler in assemblers(write, 80):
        chain = random_chain(random, 4)
        masses = [(ends, math.exp(score)) for _, ends, score in analyses(rules, chain)]
        total = sum(mass for _, mass in masses)
        expected = [sum(mass for ends, mass in masses if ends[i]) / total for i in range(4)]
        parse = assembler.parse(chain, WEIGHTS, UNPRUNED)
        assert parse.boundaries[:-1] == pytest.approx(expected[:-1], abs=1e-6)
        cuts = [i + 1 for i, probability in enumerate(expected) if probability >= 0.5]
        assert [clause.span[1] for clause in parse.clauses] == cuts
        statuses.append(parse.status)
    assert min(statuses.count("parsed"), statuses.count("partial")) > 3


def test_the_best_analysis_of_a_lattice_is_that_of_enumeration(write):
    for random, rules, assembler in assemblers(write, 60):
        lattice = random_lattice(random, enumeration.WORDS, 3)
        forest, candidates = assembler.rivals(lattice, WEIGHTS, UNPRUNED)
        found = Viterbi(candidates, forest.graph.final, [clause.score for clause in candidates])
        assert found.backward[0] == pytest.approx(max(one[2] for one in analyses(rules, lattice)))


def test_the_consensus_has_the_fewest_expected_errors_of_all_sequences(write):
    for random, _, assembler in assemblers(write, 40):
        lattice = random_lattice(random, enumeration.WORDS, 3)
        forest, candidates = assembler.rivals(lattice, WEIGHTS, UNPRUNED)
        masses = {0: Counter({(): 1.0})}
        for source, target, score, tree, _ in candidates:
            words = tuple(arc.word for token in tree.tokens() for arc in token.arcs)
            for before, mass in masses.get(source, {}).items():
                masses.setdefault(target, Counter())[before + words] += mass * math.exp(0.7 * score)
        whole = masses[forest.graph.final]
        risks = {
            words: sum(mass * align([*other], [*words])[0] for other, mass in whole.items())
            for words in whole
        }
        chosen = tuple(arc.word for arc in consensus(candidates, forest.graph.final))
        assert risks[chosen] == pytest.approx(min(risks.values()), rel=1e-2)


def test_rivals_that_agree_on_a_word_outvote_the_best_path(write):
    assembler = Assembler.of(load_grammar(write("g.gram", "S -> W W_1\nW : at on two ten noon")))
    arcs = [Arc(0, 1, "on"), Arc(0, 2, "at", acoustic=-0.1), Arc(1, 3, "two")]
    arcs += [Arc(2, 3, "two", acoustic=-0.1), Arc(2, 3, "ten"), Arc(2, 3, "noon")]
    lattice = Lattice(tuple(arc._replace(boundary=0.0) for arc in arcs), 3)
    path = assembler.choose_words(lattice, PLAIN, Limits()).path
    assert [arc.word for arc in path] == ["at", "two"]
