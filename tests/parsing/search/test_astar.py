"""The parser and the search against plain enumeration, on seeded random grammars and lattices."""

import itertools
from dataclasses import replace
from functools import cache
from random import Random

import enumeration
import pytest
from builders import EXHAUSTIVE, PLAIN, chain, paths, random_lattice

from parsing.glr.budget import Limits
from parsing.readers.loading import load_grammar
from parsing.search.parser import Parser
from parsing.search.trees import of_derivation
from speechdata.weights import Weights


def grammars(write, count, **kind):
    for seed in range(count):
        random = Random(seed)
        rules = enumeration.random_grammar(random, **kind)
        # With features, a cycle of symbols need not be one of categories, and the two differ.
        if not (kind.get("features") and enumeration.has_cycle(rules)):
            yield random, rules, Parser(load_grammar(write("g.gram", enumeration.notation(rules))))


@pytest.mark.parametrize("features", [False, True])
@pytest.mark.parametrize("limits", [EXHAUSTIVE, Limits()], ids=["exhaustive", "budgeted"])
def test_readings_equal_the_trees_that_enumeration_lists(write, features, limits):
    ambiguous = cyclic = rejected = 0
    for _, rules, parser in grammars(write, 300 if features else 120, features=features):
        for words in itertools.chain(*(itertools.product("abc", repeat=n) for n in (1, 2, 3))):
            try:
                expected = len(enumeration.all_trees(rules, words))
            except enumeration.TooManyTrees:
                continue
            parse = parser.parse(chain(" ".join(words)), PLAIN, limits)
            assert parse.readings == expected, (words, enumeration.notation(rules))
            ambiguous += expected > 1
            cyclic += expected > 0 and enumeration.has_cycle(rules)
            if features and not expected:
                rejected += bool(
                    enumeration.all_trees(
                        [rule._replace(equations=()) for rule in rules], words, 10**6
                    )
                )
    assert ambiguous > 50
    assert rejected > 5 if features else cyclic > 50


def test_readings_where_a_symbol_is_both_a_word_class_and_a_phrase(write):
    parsed = 0
    for seed in range(100):
        rules = enumeration.random_grammar(Random(seed))
        parser = Parser(
            load_grammar(write("g.cfg", "%start S\n" + enumeration.nltk_notation(rules[1:])))
        )
        for words in itertools.chain("abc", itertools.product("abc", repeat=2)):
            expected = len(enumeration.all_trees(rules, words, 10**6))
            assert parser.parse(chain(" ".join(words)), PLAIN, EXHAUSTIVE).readings == expected
            parsed += bool(expected)
    assert parsed > 100


def all_analyses(rules, lattice, weights, pscb):
    """(score, words, readings of that path and segmentation) for every tree, the best first."""
    trees = cache(lambda tokens: enumeration.all_trees(rules, tokens))
    found = []
    for path in paths(lattice):
        words = tuple(arc.word for arc in path)
        base = sum(
            weights.acoustic * arc.acoustic + weights.ngram * arc.language - weights.word_penalty
            for arc in path
        )
        for tokens, prosody in (
            enumeration.segmentations(path, weights.prosody) if pscb else [(words, 0)]
        ):
            for tree in trees(tokens):
                score = base + prosody + weights.grammar * enumeration.log_probability(tree)
                found.append((score, path, len(trees(tokens))))
    return sorted(found, key=lambda analysis: -analysis[0])


@pytest.mark.parametrize("pscb", [False, True])
@pytest.mark.parametrize("features", [False, True])
def test_the_search_finds_the_optimum_of_enumeration(write, features, pscb):
    parsed = detours = 0
    for random, rules, parser in grammars(
        write, 700 if features else 300, features=features, pscb=pscb
    ):
        lattice = random_lattice(random, enumeration.WORDS, random.randint(2, 4))
        weights = Weights(
            1.0,
            random.uniform(0, 2),
            random.uniform(0.1, 2),
            random.choice([0, 0.7]),
            random.uniform(-1, 1),
        )
        try:
            expected = all_analyses(rules, lattice, weights, pscb)
        except enumeration.TooManyTrees:
            continue
        exact = parser.parse(lattice, weights, EXHAUSTIVE)
        budgeted = parser.parse(lattice, weights, Limits())
        assert bool(exact.readings) == bool(budgeted.readings) == bool(expected)
        if not expected:
            continue
        score, path, readings = expected[0]
        assert (exact.score, exact.path, exact.readings) == (
            pytest.approx(score, abs=1e-4),
            path,
            readings,
        )

        # The default search may stop short of the optimum, but what it says is true of its path.
        assert any(
            (budgeted.score, budgeted.path, budgeted.readings)
            == (pytest.approx(one, abs=1e-4), *rest)
            for one, *rest in expected
        )
        patient = parser.parse(lattice, weights, Limits(margin=1e9))
        assert patient.score == pytest.approx(score, abs=1e-4)

        best = parser.parse(lattice, weights, EXHAUSTIVE, nbest=5).analyses
        assert [one.score for one in best] == pytest.approx(
            [one[0] for one in expected[:5]], abs=1e-3
        )
        parsed += 1
        detours += path != max(paths(lattice), key=lambda one: sum(map(weights.word_score, one)))
    assert parsed > 50
    assert detours > 20


def test_partial_analyses_are_the_cheapest_sequence_of_enumeration(write):
    checked = 0
    for random, rules, parser in grammars(write, 150):
        lattice = random_lattice(random, enumeration.WORDS, 4)
        parse = parser.parse(lattice, PLAIN, EXHAUSTIVE)
        if parse.readings:
            continue

        @cache
        def penalty(words, rules=tuple(rules)):
            """Of the cheapest way to cut words into phrases (2 each) and lone words (4 each)."""
            tops = (
                [enumeration.Rule("T", (symbol,)), *rules[1:]] for symbol in enumeration.SYMBOLS
            )
            is_phrase = any(enumeration.all_trees(one, words, 10**6) for one in tops)
            whole = 2 if is_phrase else 4 if len(words) == 1 else 1000
            return min(
                [whole] + [penalty(words[:i]) + penalty(words[i:]) for i in range(1, len(words))]
            )

        expected = max(
            sum(map(PLAIN.word_score, path)) - penalty(tuple(arc.word for arc in path))
            for path in paths(lattice)
        )
        assert parse.score == pytest.approx(expected, abs=1e-4)
        checked += 1
    assert checked > 30


@pytest.fixture(scope="module")
def english():
    return Parser(load_grammar("english"))


def test_the_work_grows_in_proportion_to_the_turn(english):
    def steps(repeats):
        # Each repeat has a false boundary that the search must back out of.
        text = "okay | i am free on the | third and you are busy | how about monday | " * repeats
        parse = english.parse(chain(text), PLAIN, Limits())
        assert parse.readings and len(parse.clauses) == 3 * repeats
        return parse.steps

    assert steps(40) < 12 * steps(4)


def test_prosody_only_ranks(write):
    parser = Parser(load_grammar(write("g.gram", 'T -> "a" "b" "c" PSCB "a" PSCB')))
    lattice = chain("a b c a")
    wrong = [arc._replace(boundary=p) for arc, p in zip(lattice.arcs, [1, 1, 0, 0], strict=True)]
    parse = parser.parse(replace(lattice, arcs=tuple(wrong)), PLAIN, Limits())
    assert parse.readings == 1
    assert [clause.span for clause in parse.clauses] == [(0, 3), (3, 4)]


@pytest.mark.parametrize(
    "limits", [Limits(steps_per_word=0), Limits(steps_per_word=3), Limits(time_limit=0)]
)
def test_a_spent_budget_still_returns_every_word_and_boundary(english, limits):
    parse = english.parse(chain("i am free on monday | how about you"), PLAIN, limits)
    assert parse.readings == 0
    assert [clause.span for clause in parse.clauses] == [(0, 5), (5, 8)]


def test_a_very_long_turn_needs_no_deep_recursion(english):
    parse = english.parse(chain("that is fine | " * 1500), PLAIN, Limits(), nbest=1)
    assert len(parse.clauses) == 1500
    assert str(of_derivation(parse.analyses[0])).count("PSCB") == 1500


def test_a_boundary_beyond_the_reach_is_still_found(parser_of):
    # Only the last word shows that a boundary was missed after the first.
    parser = parser_of('T -> "a" PSCB Bs "c" PSCB | "a" Bs "d" PSCB\nBs -> "b" (Bs_1)')
    parse = parser.parse(chain("a " + "b " * 30 + "c"), PLAIN, Limits(reach=2))
    assert [clause.span for clause in parse.clauses] == [(0, 1), (1, 32)]
    assert parse.readings == 1
