"""What a clause consists of, as evidence that it is one. It is not from the papers.

The probability of a tree says little about whether its words were meant as one clause: a lone noun
phrase has a likely tree, and is seldom a whole utterance. So the score of a clause also has a
weight for each of its *cues*, times the cue's value. The weights are learnt end to end, and stored
with the model, since they say what the grammar adds to that model's detectors. Trained files hold
these strings.

The detectors of boundaries know much syntax already, and the recogniser's trigram knows little. So
where the words are in doubt, the tree counts again under cues of their own.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from parsing.formalism.grammar import Rule
from parsing.formalism.probabilities import CLAUSE_CUE
from parsing.glr.forest import RARE_RULE, Charge, Derivation
from parsing.glr.tokens import Token
from parsing.glr.unification_cache import Category
from parsing.robust.head_words import HeadModel, events_of

# The value of each cue, by its name.
Cues = dict[str, float]

# However sure the detectors are of a mood, the other one keeps about this probability.
_LEAST_MOOD_PROBABILITY = 0.02


class TreeScores(NamedTuple):
    """What a tree scores apart from its tokens.

    Attributes:
        rules: The name and the log probability of each of the grammar's rules in it.
        other_log_probability: That of its lexical entries, and of what is outside the grammar.
        pieces: How many times it is charged the fragment penalty.
    """

    rules: list[tuple[str, float]]
    other_log_probability: float
    pieces: float


def tree_scores(tree: Derivation) -> TreeScores:
    """Add up the parts of a tree's score."""
    rules, log_probability, pieces = [], 0.0, 0.0
    pending = [tree]
    while pending:
        subtree = pending.pop()
        pending += [part for part in (subtree.first, subtree.rest) if part is not None]
        origin, first, _ = subtree.family
        if isinstance(origin, Rule):
            rules.append((origin.name, origin.score))
        elif origin is not None:
            log_probability += origin.score
        if isinstance(origin, Charge):
            pieces += origin.pieces
        if isinstance(first, Token) and first.bridge is not None:
            log_probability += first.bridge.log_probability
            pieces += first.bridge.pieces
    return TreeScores(rules, log_probability, pieces)


def clause_cues(phrases: Sequence[Derivation], is_strict: bool) -> Cues:
    """The cues of a clause, which is a tree of the strict grammar or else a sequence of pieces.

    Args:
        phrases: Its largest subtrees, from left to right.
    """
    kind = "strict" if is_strict else "one piece" if len(phrases) == 1 else "pieces"
    first, last = _name(phrases[0]), _name(phrases[-1])
    cues = ["any", kind, f"{kind}, first {first}", f"{kind}, last {last}"]
    return {CLAUSE_CUE + cue: 1.0 for cue in cues}


def mood_cue(asks: bool, question: float) -> Cues:
    """How well a clause's word order agrees with the detectors, who hear the tune at its end.

    "Ja zur Not geht's auch am Samstag" is one statement, or an answer and a question. A final rise
    speaks for the second, and so for a boundary five words earlier.

    Args:
        asks: Whether the clause has the word order of a question.
        question: The detectors' probability that it ends as one.

    >>> [round(value, 1) for asks in (True, False) for value in mood_cue(asks, 0.9).values()]
    [-0.1, -2.1]
    """
    probability = question if asks else 1 - question
    return {CLAUSE_CUE + "mood agrees": math.log(probability + _LEAST_MOOD_PROBABILITY)}


def word_cues(
    tree: Derivation, phrases: Sequence[Derivation], is_strict: bool, heads: HeadModel, share: float
) -> Cues:
    """What a clause's tree says of its words, where a lattice offers others.

    Args:
        share: A factor on all values: how far the grammar's statistics hold for this turn.
    """
    rules, other, pieces = tree_scores(tree)
    arcs = [arc for token in tree.tokens() for arc in token.arcs]
    values = {
        "clause": 1.0,
        "strict": float(is_strict),
        "rules": sum(score for _, score in rules),
        "entries": other - RARE_RULE * pieces,
        "pieces": pieces,
        **heads.score(events_of(phrases))._asdict(),
        # The tree pays for the words again, so these let training take some of that back.
        "frequency": sum(heads.log_frequency(arc.word or "") for arc in arcs),
        "trigram": sum(arc.language for arc in arcs),
        "count": len(arcs),
    }
    return {f"{CLAUSE_CUE}words, {name}": share * value for name, value in values.items()}


def _name(phrase: Derivation) -> str:
    """A category's symbol, or the type that robust rules gave it."""
    label = phrase.node.label
    return label.name if isinstance(label, Category) else getattr(label, "type", "X")
