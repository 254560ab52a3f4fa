"""Bridging (Kasper et al., 1999, section 4.2): reaching over a reparandum or a filled pause.

The paper stretches active edges over the words that are to be skipped. Here the token after them
is stretched back instead, and shifted like any other. So the parser can bridge inside any phrase,
and what it builds lands in the same forest. In "i meet have an appointment", one token for "have"
starts after "meet", and a costlier one starts after "i". At the end of a clause the PSCB is
stretched back.

The model of self-corrections votes in the same score. A bridge costs what its rule does, less the
log odds that each of its words is taken back. So the grammar can add a reparandum that the model
half expects, and seldom one that the model is sure is none. A detected reparandum may take its
editing term with it.

In a lattice, only the words of the best path are skipped.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

from parsing.glr.forest import RARE_RULE
from parsing.glr.tokens import Bridge, Token
from parsing.robust.rule_book import RuleBook, SkippingRule, passes
from parsing.search.parser import Parser
from speechdata.corrections import editing_term_length
from speechdata.lattice import Arc
from speechdata.turn import fold
from speechdata.weights import Weights

# The most words that the tests "words" and "edited" accept, and the most that are skipped in a row.
_LONGEST_REPARANDUM = 5
_LONGEST_BRIDGE = 14
# A piece costs about a quarter of a unit of log odds, under the default and the shipped weights.
_PIECES_OF_LOG_ODDS = 4.0
# A word with these odds votes for neither side. The model's own decisions turn there too.
_NEUTRAL_ODDS = 0.5
# A bridge needs little to win, and a greater gain would draw boundaries to where it can be built.
_GREATEST_GAIN = 0.4
_REMEMBERED = 50_000


class Vote(NamedTuple):
    """What the model of self-corrections says of a word.

    Attributes:
        is_detected: Whether the word is in a span that it takes for a reparandum.
        gain: What a bridge gains by taking the word back, in pieces. It is a loss if negative.
    """

    is_detected: bool = False
    gain: float = 0.0

    @classmethod
    def of(cls, is_detected: bool, probability: float) -> "Vote":
        """The model decides on whole spans, so no word of one votes against its span.

        >>> [round(Vote.of(*word).gain, 1) for word in [(True, 0.9), (True, 0.2), (False, 0.2)]]
        [0.4, 0.0, -2.8]
        """
        odds = max(probability, 1e-9) / max(1 - probability, 1e-9)
        gain = min(_PIECES_OF_LOG_ODDS * math.log(odds / _NEUTRAL_ODDS), _GREATEST_GAIN)
        return cls(is_detected, max(gain, 0.0) if is_detected else gain)


class Skip(NamedTuple):
    """A way to skip some words, by one rule or by several in a row.

    Attributes:
        pieces: The sum of the rules' costs.
        rules: The rules' names.
        reparanda: The numbers of the skipped words that the speaker took back.
    """

    pieces: float = 0.0
    rules: tuple[str, ...] = ()
    reparanda: tuple[int, ...] = ()

    def then(self, later: "Skip") -> "Skip":
        """This skip and the one after it together."""
        return Skip(
            self.pieces + later.pieces, self.rules + later.rules, self.reparanda + later.reparanda
        )


class Bridger:
    """Applies the skipping rules of a book. The parser's lexicon gives the words their types."""

    def __init__(self, parser: Parser, book: RuleBook) -> None:
        self._parser = parser
        self._book = book
        self._types_of = lru_cache(_REMEMBERED)(self._find_types)
        self._rules_for = lru_cache(_REMEMBERED)(self._find_rules)

    def tokens(
        self,
        path: Sequence[Arc],
        votes: Sequence[Vote],
        outgoing: Mapping[int, Sequence[Token]],
        weights: Weights,
    ) -> Iterator[Token]:
        """A stretched token for each way to skip some words of a path. None skips a PSCB.

        Args:
            votes: One for each word of the path, or none if there is no such model.
            outgoing: By position, the tokens of the search graph that may be used.
        """
        first_tokens: dict[int, list[Token]] = {id(arc): [] for arc in path}
        for tokens in outgoing.values():
            for token in tokens:
                if id(token.arc) in first_tokens:
                    first_tokens[id(token.arc)].append(token)

        def spelt_out(index: int, is_boundary: bool) -> list[Token]:
            """A word's tokens under one choice of boundary, with the PSCB. None if it is pruned."""
            choices = first_tokens[id(path[index])]
            tokens = [token for token in choices if token.is_boundary == is_boundary][:1]
            while tokens and not tokens[-1].is_pscb:
                following = outgoing.get(tokens[-1].target)
                if not following or following[0].arc is not None:
                    break
                tokens.append(following[0])
            return tokens

        words = [fold(arc.word or "") for arc in path]
        for start, skips in enumerate(self.skips(words, votes or [Vote()] * len(words))):
            for stop, skip in skips.items():
                inner = [spelt_out(index, False) for index in range(start, stop - 1)]
                if not all(inner):
                    continue
                before = [token for tokens in inner for token in tokens]
                if stop < len(path) and (last := spelt_out(stop - 1, False)):
                    for token in first_tokens[id(path[stop])]:
                        yield _stretched(token, [*before, *last], skip, path, weights)
                if start and (last := spelt_out(stop - 1, True)):
                    yield _stretched(last[-1], [*before, *last[:-1]], skip, path, weights)

    def skips(self, words: Sequence[str], votes: Sequence[Vote]) -> list[dict[int, Skip]]:
        """For each word, the cheapest way to skip from there up to each later word, if any.

        Words are done from right to left, so a rule can be followed by any skip from its end.
        """
        skips: list[dict[int, Skip]] = [{} for _ in range(len(words) + 1)]
        for start in reversed(range(len(words))):
            cheapest = skips[start]
            for stop, first in self._by_one_rule(words, votes, start):
                for end, rest in [(stop, Skip()), *skips[stop].items()]:
                    pieces = first.pieces + rest.pieces
                    if end - start <= _LONGEST_BRIDGE and (
                        end not in cheapest or pieces < cheapest[end].pieces
                    ):
                        cheapest[end] = first.then(rest)
        return skips[:-1]

    def _by_one_rule(
        self, words: Sequence[str], votes: Sequence[Vote], start: int
    ) -> Iterator[tuple[int, Skip]]:
        fillers = self._book.fillers
        count = 0
        for stop in range(start + 1, min(len(words), start + _LONGEST_BRIDGE) + 1):
            count += votes[stop - 1].is_detected
            skipped = words[start:stop]
            is_detected = count == len(skipped)
            if len(skipped) > _LONGEST_REPARANDUM and not is_detected:
                return
            after = words[stop : stop + _LONGEST_BRIDGE]
            # Filled pauses may stand between a reparandum and its repair.
            following = [word for word in after if word not in fillers]
            rules = self._rules_for(
                self._tests_of_skipped(skipped, is_detected),
                self._tests_of_following(skipped, following),
            )
            if rules and not self._loses_negation(skipped, after):
                spoken = tuple(index for index in range(start, stop) if words[index] not in fillers)
                for rule in rules:
                    taken_back = spoken if rule.is_reparandum else ()
                    pieces = 1 - rule.confidence - sum(votes[index].gain for index in taken_back)
                    # At a higher cost, the words had better stay, each as a piece of its own.
                    if pieces <= self._book.word_cost * len(skipped):
                        skip = Skip(pieces, (rule.name,), taken_back)
                        yield stop, skip
                        if is_detected and (length := self._editing_term(after)):
                            yield stop + length, skip

    def _editing_term(self, after: Sequence[str]) -> int:
        """How many of the words after a reparandum only tell of the slip, as "uh i mean" does."""
        pauses = sum(1 for _ in takewhile(self._book.fillers.__contains__, after))
        length = editing_term_length(after[pauses:])
        return pauses + length if length and pauses + length < len(after) else 0

    def _tests_of_skipped(self, skipped: Sequence[str], is_detected: bool) -> tuple[str, ...]:
        """The names of the tests that the words pass."""
        tests: tuple[str, ...] = ("detected",) if is_detected else ()
        if len(skipped) == 1:
            tests += ("words", "one_word", *self._types_of(skipped[0]))
            return (*tests, "filler") if skipped[0] in self._book.fillers else tests
        if len(skipped) > _LONGEST_REPARANDUM:
            return tests
        is_edited = skipped[-1] in self._book.editing_terms
        return (*tests, "words", "edited") if is_edited else (*tests, "words")

    def _tests_of_following(
        self, skipped: Sequence[str], following: Sequence[str]
    ) -> tuple[str, ...]:
        if not following:
            return ()
        tests = self._types_of(following[0])
        if following[0] == skipped[0]:
            is_repeated = following[: len(skipped)] == skipped
            return (*tests, "same_start", "same_words") if is_repeated else (*tests, "same_start")
        # As "monday" completes "mon-". A known word with no hyphen was not broken off.
        beginning = skipped[0].rstrip("-")
        if following[0].startswith(beginning) and (
            beginning != skipped[0] or not self._types_of(beginning)
        ):
            return (*tests, "completes")
        return tests

    def _loses_negation(self, skipped: Sequence[str], after: Sequence[str]) -> bool:
        """A negation may be skipped only if another follows soon, which may be its repair."""
        endings = tuple(self._book.negations)
        skips_negation = any(word.endswith(endings) for word in skipped)
        return skips_negation and not any(word.endswith(endings) for word in after)

    def _find_rules(
        self, of_skipped: tuple[str, ...], of_following: tuple[str, ...]
    ) -> list[SkippingRule]:
        return [
            rule
            for rule in self._book.skipping_rules
            if passes(rule.skipped, of_skipped.__contains__)
            and passes(rule.following, of_following.__contains__)
        ]

    def _find_types(self, word: str) -> tuple[str, ...]:
        """The types of a word's listed entries. Of a word with a clitic, the host counts."""
        lexicon = self._parser.grammar.lexicon
        categories = [
            self._parser.categories.of_entry(entry)
            for host, *_ in lexicon.segmentations(word)
            for entry in lexicon.listed(host)
        ]
        kinds = self._book.kinds
        return tuple(sorted({kind.type for kind in kinds if any(map(kind.fits, categories))}))


def _stretched(
    token: Token, skipped: Sequence[Token], skip: Skip, path: Sequence[Arc], weights: Weights
) -> Token:
    # A skipped word pays for rules too, or skipping would be a way to save them.
    log_probability = RARE_RULE * skip.pieces + sum(
        RARE_RULE + max((entry.score for entry in part.entries), default=RARE_RULE)
        for part in skipped
    )
    reparanda = tuple(path[index] for index in skip.reparanda)
    bridge = Bridge(tuple(skipped), token, skip.rules, reparanda, skip.pieces, log_probability)
    score = token.score + sum(part.score for part in skipped)
    score += weights.grammar * log_probability - weights.fragment_penalty * skip.pieces
    return token._replace(source=skipped[0].source, score=score, bridge=bridge)
