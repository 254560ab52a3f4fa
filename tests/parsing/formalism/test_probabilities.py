import json
import math

import pytest

from parsing.formalism import probabilities
from parsing.formalism.probabilities import Statistics
from speechdata.errors import GrammarError
from speechdata.weights import RuleChanges

GRAMMAR = "S -> N {0.5} | N N_1 {0.5}\nN : cats dogs"


def rule_probabilities(grammar):
    return [math.exp(rule.score) for rule in grammar.rules]


def test_a_file_keeps_two_digits(tmp_path):
    path = tmp_path / "trained.json"
    tables = {"S @1": {"ä": 12.3}}, {"go": {"to": 1.0}}, {"S": {"[a": -0.456}}
    heads = {"top S": {"go": 123}}
    probabilities.save(Statistics({"S -> N": 0.126}, *tables, heads, heads), path)
    assert probabilities.load(path) == Statistics(
        {"S -> N": 0.13},
        {"S @1": {"ä": 12.0}},
        {"go": {"to": 1.0}},
        {"S": {"[a": -0.46}},
        heads,
        heads,
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"format_version": 2}, "too new"),
        ({"format_version": 1, "probabilities": {"S": 1.5}}, "S must be above 0 and at most 1"),
        ({"format_version": 1}, "not a file that"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(write, content, message):
    with pytest.raises(GrammarError, match=f"trained.json.*{message}"):
        probabilities.load(write("trained.json", json.dumps(content)))


def test_what_was_not_trained_keeps_its_written_probability(parser_of):
    grammar = parser_of(GRAMMAR).grammar
    (cats,), (dogs,) = grammar.lexicon.lookup("cats"), grammar.lexicon.lookup("dogs")
    values = {grammar.rules[0].name: 0.9, cats.name: 0.3, probabilities.word_class(dogs.name): 0.1}
    trained = probabilities.apply(Statistics(values, {}, {}, {}, {}, {}), grammar)
    assert rule_probabilities(trained) == pytest.approx([0.9, 0.5])
    words = [math.exp(trained.lexicon.lookup(word)[0].score) for word in ("cats", "dogs")]
    assert words == pytest.approx([0.3, 0.1])
    assert grammar.lexicon.lookup("cats") == [cats]


def test_a_models_changes_hold_for_its_own_rules_whatever_the_words(parser_of):
    grammar = parser_of(GRAMMAR).grammar
    changes = {grammar.rules[0].name: math.log(0.5), grammar.rules[1].name: 9.0}
    learnt = RuleChanges(probabilities.fingerprint(grammar), changes)
    more_words = probabilities.with_rule_changes(parser_of(GRAMMAR + " mice").grammar, learnt)
    assert rule_probabilities(more_words) == pytest.approx([0.25, 1.0])
    other_rules = parser_of(GRAMMAR + "\nS -> N N_1 N_2").grammar
    assert probabilities.with_rule_changes(other_rules, learnt) is other_rules
