"""Trained probabilities of a grammar's rules and words, kept in a file beside the grammar."""

import json
import math
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path

from parsing.grammar import Grammar
from parsing.lexicon import Entry
from speechdata.errors import GrammarError
from speechdata.files import read_text, replacing
from speechdata.weights import RuleChanges

FORMAT_VERSION = 1


def word_class(name: str) -> str:
    """The name under which the unseen words of an entry's category share a probability."""
    return name.partition(" : ")[0] + " :"


def save(probabilities: Mapping[str, float], path: Path) -> None:
    rounded = {name: float(f"{value:.2g}") for name, value in sorted(probabilities.items())}
    content = {"format_version": FORMAT_VERSION, "probabilities": rounded}
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(content, indent=0, ensure_ascii=False) + "\n", "utf-8")


def load(path: Path) -> dict[str, float]:
    try:
        content = json.loads(read_text(path, GrammarError))
        if content["format_version"] != FORMAT_VERSION:
            raise GrammarError(
                f"format version {content['format_version']} is too new; upgrade prosparse", path
            )
        probabilities = {name: float(value) for name, value in content["probabilities"].items()}
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        cause = "this is not a file that `prosparse grammar train` wrote"
        raise GrammarError(cause, path, getattr(error, "lineno", None)) from None
    for name, value in probabilities.items():
        if not 0 < value <= 1:
            raise GrammarError(f"the probability of {name} must be above 0 and at most 1", path)
    return probabilities


def apply(probabilities: Mapping[str, float], grammar: Grammar) -> Grammar:
    """A rule that has been added or changed since the training keeps its written probability."""
    if not probabilities:
        return grammar

    def score(name: str, written: float) -> float:
        trained = probabilities.get(name) or probabilities.get(word_class(name))
        return written if trained is None else math.log(trained)

    def rescored(entry: Entry) -> Entry:
        return Entry(entry.symbol, entry.structure, score(entry.name, entry.score), entry.name)

    lexicon = copy(grammar.lexicon)
    lexicon.entries = {word: list(map(rescored, own)) for word, own in lexicon.entries.items()}
    lexicon.guesses = [(pattern, rescored(entry)) for pattern, entry in lexicon.guesses]
    rules = tuple(replace(rule, score=score(rule.name, rule.score)) for rule in grammar.rules)
    return replace(grammar, rules=rules, lexicon=lexicon)


def changed(grammar: Grammar, learnt: RuleChanges | None) -> Grammar:
    """A grammar as a model has retrained it. Any other grammar stays as it is."""
    if learnt is None or learnt.grammar != grammar.digest:
        return grammar
    rules = (
        replace(rule, score=min(0.0, rule.score + learnt.changes.get(rule.name, 0.0)))
        for rule in grammar.rules
    )
    return replace(grammar, rules=tuple(rules))
