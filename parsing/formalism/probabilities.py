"""What training has learnt about a grammar, and the JSON file beside the grammar that keeps it.

The file names rules and entries as they were written. So a grammar can be edited after training:
a new or changed rule keeps its written probability, and the others keep their trained ones.
"""

import hashlib
import json
import math
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from parsing.formalism.grammar import Counts, Grammar, Rule
from parsing.formalism.lexicon import Entry
from speechdata.errors import GrammarError
from speechdata.files import read_text, replacing
from speechdata.weights import RuleChanges

FORMAT_VERSION = 1
# Among the changes of a model, the names that begin so are those of clause cues, and not of rules.
CLAUSE_CUE = "clause: "
# No count or weight of a sound file is larger, and sums of such numbers cannot overflow.
_LARGEST_VALUE = 1e15


class Statistics(NamedTuple):
    """The content of a file.

    Attributes:
        probabilities: P(rule | mother) and P(word | category), by the name of a rule, of an entry,
            or of a `word_class`.
        contexts, predicates, preferences, heads, categories: The fields of `Grammar` so named.
    """

    probabilities: dict[str, float]
    contexts: Counts
    predicates: Counts
    preferences: Counts
    heads: Counts
    categories: Counts


def word_class(name: str) -> str:
    """From an entry's name, that under which the unseen words of its category share a probability.

    >>> word_class("N[num=sg] : hotel")
    'N[num=sg] :'
    """
    return name.partition(" : ")[0] + " :"


def context_name(rule: Rule, daughter: int) -> str:
    """The key in `Grammar.contexts` of a rule's daughter (Kasper et al. 1996, section 4).

    >>> context_name(Rule("S", ("NP", "VP"), name="S -> NP VP"), 0)
    'S -> NP VP @1'
    """
    return f"{rule.name} @{daughter + 1}"


def save(statistics: Statistics, path: Path) -> None:
    """Write a file atomically: sorted, one rule a line and two digits a weight, for small diffs."""

    def rounded(values: Mapping[str, float]) -> dict[str, float]:
        return {name: float(f"{value:.2g}") for name, value in sorted(values.items())}

    def rounded_table(table: Counts) -> Counts:
        return {context: rounded(values) for context, values in table.items()}

    def encode(value: object) -> str:
        return json.dumps(value, ensure_ascii=False)

    def section(title: str, values: Mapping[str, object]) -> str:
        lines = (f"{encode(name)}: {encode(values[name])}" for name in sorted(values))
        return f'"{title}": {{\n' + ",\n".join(lines) + "\n}"

    sections = [
        f'"format_version": {FORMAT_VERSION}',
        section("probabilities", rounded(statistics.probabilities)),
        section("contexts", rounded_table(statistics.contexts)),
        section("predicates", rounded_table(statistics.predicates)),
        section("preferences", rounded_table(statistics.preferences)),
        section("heads", statistics.heads),
        section("categories", statistics.categories),
    ]
    with replacing(path) as scratch:
        scratch.write_text("{\n" + ",\n".join(sections) + "\n}\n", "utf-8")


def load(path: Path) -> Statistics:
    """Read a file that `save` wrote.

    Raises:
        GrammarError: If it is no such file, is of a later version, or has a value out of range.
    """

    def checked(values: Mapping[str, float], above: float, at_most: float) -> dict[str, float]:
        for name, value in values.items():
            if not above < float(value) <= at_most:
                raise GrammarError(
                    f"the value of {name} must be above {above:g} and at most {at_most:g}", path
                )
        return {name: float(value) for name, value in values.items()}

    def table(title: str, above: float) -> Counts:
        rows = content.get(title, {})
        return {name: checked(values, above, _LARGEST_VALUE) for name, values in rows.items()}

    try:
        content = json.loads(read_text(path, GrammarError))
        if content["format_version"] != FORMAT_VERSION:
            raise GrammarError(
                f"format version {content['format_version']} is too new; upgrade prosparse", path
            )
        return Statistics(
            checked(content["probabilities"], above=0, at_most=1),
            table("contexts", above=0),
            table("predicates", above=0),
            table("preferences", above=-_LARGEST_VALUE),
            table("heads", above=0),
            table("categories", above=0),
        )
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = "this is not a file that `prosparse grammar train` wrote"
        raise GrammarError(cause, path, getattr(error, "lineno", None)) from None


def apply(statistics: Statistics, grammar: Grammar) -> Grammar:
    """A copy of a grammar with the trained numbers. What they do not name keeps its score."""
    probabilities = statistics.probabilities

    def score(name: str, written: float) -> float:
        trained = probabilities.get(name) or probabilities.get(word_class(name))
        return written if trained is None else math.log(trained)

    def rescored(entry: Entry) -> Entry:
        return replace(entry, score=score(entry.name, entry.score))

    lexicon = copy(grammar.lexicon)
    lexicon.entries = {
        word: [rescored(entry) for entry in entries] for word, entries in lexicon.entries.items()
    }
    lexicon.guesses = [(pattern, rescored(entry)) for pattern, entry in lexicon.guesses]
    rules = tuple(replace(rule, score=score(rule.name, rule.score)) for rule in grammar.rules)
    return replace(
        grammar,
        rules=rules,
        lexicon=lexicon,
        contexts=statistics.contexts,
        predicates=statistics.predicates,
        preferences=statistics.preferences,
        heads=statistics.heads,
        categories=statistics.categories,
    )


def fingerprint(grammar: Grammar) -> str:
    """A hash of the rules and their probabilities, which ties a model's changes to a grammar.

    Unlike `Grammar.digest`, it stays the same when the lexicon is edited.
    """
    rules = sorted({(rule.name, round(rule.score, 3)) for rule in grammar.rules})
    return hashlib.sha256(ascii(rules).encode()).hexdigest()[:24]


def with_rule_changes(grammar: Grammar, learnt: RuleChanges | None) -> Grammar:
    """A grammar with the changes that a model's end-to-end training made to its rule scores.

    Changes that were learnt for another grammar are ignored. No score rises above 0.
    """
    if learnt is None or learnt.grammar != fingerprint(grammar):
        return grammar
    rules = (
        replace(rule, score=min(0.0, rule.score + learnt.changes.get(rule.name, 0.0)))
        for rule in grammar.rules
    )
    cues = {name: weight for name, weight in learnt.changes.items() if name.startswith(CLAUSE_CUE)}
    return replace(grammar, rules=tuple(rules), clause_cues=cues)
