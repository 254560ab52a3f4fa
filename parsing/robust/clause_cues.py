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

from parsing.formalism.grammar import Grammar, Rule
from parsing.formalism.probabilities import CLAUSE_CUE
from parsing.glr.forest import RARE_RULE, Charge, Derivation
from parsing.glr.tokens import Token
from parsing.glr.unification_cache import Category
from parsing.robust.category_ngram import CategoryModel, windows_of
from parsing.robust.head_words import HeadModel, events_of

# The value of each cue, by its name.
Cues = dict[str, float]
# How the names of the word cues begin: those for any text, and those for the grammar's own kind.
GENERAL_CUE, _DOMAIN_CUE = CLAUSE_CUE + "words of any text, ", CLAUSE_CUE + "words, "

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


class WordCues:
    """What a clause's tree says of its words, where a lattice offers others.

    Whether the words form a clause at all counts for any text. Which words and categories go
    together counts only for text like that which the grammar was trained on.
    """

    def __init__(self, grammar: Grammar) -> None:
        self.heads = HeadModel(grammar.heads)
        self._categories = CategoryModel(grammar.categories)

    def of(
        self, tree: Derivation, phrases: Sequence[Derivation], is_strict: bool, familiarity: float
    ) -> Cues:
        """The cues of a clause, in a turn that has some `HeadModel.familiarity`."""
        rules, other, pieces = tree_scores(tree)
        arcs = [arc for token in tree.tokens() for arc in token.arcs]
        values = {
            "clause": 1.0,
            "strict": float(is_strict),
            "rules": sum(score for _, score in rules),
            "pieces": pieces,
            # The tree pays for the words again, so these let training take some of that back.
            "trigram": sum(arc.language for arc in arcs),
            "count": len(arcs),
        }
        cues = {GENERAL_CUE + name: value for name, value in values.items()}
        if familiarity:
            values |= {
                "entries": other - RARE_RULE * pieces,
                "frequency": sum(self.heads.log_frequency(arc.word or "") for arc in arcs),
                **self.heads.score(events_of(phrases))._asdict(),
                **self._categories.score(windows_of(phrases))._asdict(),
            }
            cues |= {_DOMAIN_CUE + name: familiarity * value for name, value in values.items()}
        return cues


def _name(phrase: Derivation) -> str:
    """A category's symbol, or the type that robust rules gave it."""
    label = phrase.node.label
    return label.name if isinstance(label, Category) else getattr(label, "type", "X")
