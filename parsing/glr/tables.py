"""LR tables for a grammar's context-free backbone: an LR(0) automaton with SLR lookahead.

An *item* is a rule with a dot after the daughters that have been found, as in `S -> NP . VP`. A
*state* is a set of items: all the rules that the parser may be in the middle of. The tables say
which state a symbol leads to, and which rules are complete in a state. Conflicts are not resolved,
since Tomita's parser follows every choice (Nöth et al. 1996, section 5).

A textbook state holds its *kernel*, the items with something before the dot, and also the items
that those *predict*, such as `VP -> . V NP`. Here the predicted items are a state of their own,
which the parser enters together with the kernel (Aycock and Horspool's split automaton). Many
kernels predict the same, so the tables stay small.
"""

from collections.abc import Iterable
from typing import NamedTuple

from parsing.formalism.grammar import HIDDEN, PSCB, Grammar

# A set of terminals is a bit mask, in which symbol number n has bit n. Number 0 is the turn's end.
END = 1
# The lookahead that turns off the lookahead test.
EVERYTHING = -1

# The index of a rule, and the number of its daughters that stand before the dot.
_Item = tuple[int, int]


class Tables:
    """The tables of one grammar. Symbols, states and rules are all given by their numbers.

    Attributes:
        terminals: The names of the symbols that tokens can have.
        number: The number of each symbol, by its name.
        start: The start symbol.
        fragments: The symbols that may stand as partial analyses.
        goto: `goto[symbol][state]` is the kernel state that the symbol leads to, if any. It is
            both the shift and the goto table, as a word's category may also be a phrase's.
        entered: For each state, itself and the state that it predicts, if it predicts any.
        reductions: For each state, the rules whose last daughter it has just found.
        empty_reductions: The empty rules that a state predicts, for the states that predict any.
        follow: For each symbol, the mask of the terminals that can come after it. A rule is
            reduced only if the next token can follow its mother.
        start_state: The state that predicts the start symbol.
        fragment_state: The state that predicts every symbol in `fragments`.

    >>> from parsing.formalism.feature_structures import Hierarchy
    >>> from parsing.formalism.grammar import Rule
    >>> from parsing.formalism.lexicon import Lexicon
    >>> tables = Tables.compile(Grammar("S", (Rule("S", ("NP", "VP")),), Lexicon(), Hierarchy()))
    >>> after_subject = tables.goto[tables.number["NP"]][tables.start_state]
    >>> after_verb = tables.goto[tables.number["VP"]][after_subject]
    >>> tables.reductions[after_subject], tables.reductions[after_verb]
    ((), (0,))
    """

    def __init__(self, grammar: Grammar) -> None:
        """Number the symbols, and leave the tables empty for `compile` or the cache to fill."""
        self.terminals = [PSCB, *grammar.lexicon.symbols()]
        end_of_turn = ""
        names = [end_of_turn, *self.terminals, grammar.start, *grammar.fragments]
        for rule in grammar.rules:
            names += [rule.mother, *rule.daughters]
        self.number = {name: index for index, name in enumerate(dict.fromkeys(names))}
        self.start = self.number[grammar.start]
        # By default every phrase is a fragment, unless it has an unbound trace or is made up.
        fragments = grammar.fragments or [
            rule.mother
            for rule in grammar.rules
            if "/" not in rule.mother and HIDDEN not in rule.mother
        ]
        self.fragments = frozenset(self.number[name] for name in fragments)

        self.goto: list[dict[int, int]] = [{} for _ in self.number]
        self.entered: list[tuple[int, ...]] = []
        self.reductions: list[tuple[int, ...]] = []
        self.empty_reductions: dict[int, tuple[int, ...]] = {}
        self.follow: list[int] = []
        self.start_state = 0
        self.fragment_state = 0

    @classmethod
    def compile(cls, grammar: Grammar) -> "Tables":
        """Build the tables. Any backbone will do, even with empty rules or cycles."""
        tables = cls(grammar)
        _Compiler(grammar, tables).run()
        return tables


class _UnfinishedState(NamedTuple):
    """A state that has a number, but no moves yet."""

    state: int
    items: Iterable[_Item]
    is_kernel: bool


class _Compiler:
    """The subset construction: makes each state that can be reached from the two first ones."""

    def __init__(self, grammar: Grammar, tables: Tables) -> None:
        self._tables = tables
        number = tables.number
        self._mothers = [number[rule.mother] for rule in grammar.rules]
        self._daughters = [[number[name] for name in rule.daughters] for rule in grammar.rules]
        self._rules_of: list[list[int]] = [[] for _ in number]
        for rule, mother in enumerate(self._mothers):
            self._rules_of[mother].append(rule)
        # The states so far: kernels by their items, and predictions by the symbols predicted.
        self._kernels: dict[tuple[_Item, ...], int] = {}
        self._predictions: dict[frozenset[int], int] = {}
        self._unfinished: list[_UnfinishedState] = []

    def run(self) -> None:
        tables = self._tables
        tables.follow = self._follow_sets()
        tables.start_state = self._prediction_state(frozenset([tables.start]))
        tables.fragment_state = self._prediction_state(tables.fragments)
        while self._unfinished:
            self._finish(*self._unfinished.pop())
        # These symbols need a move even if no rule begins with them, or they would not be pushed.
        accepting_state = self._new_state((), is_kernel=True)
        tables.goto[tables.start].setdefault(tables.start_state, accepting_state)
        for symbol in tables.fragments:
            tables.goto[symbol].setdefault(tables.fragment_state, accepting_state)

    def _new_state(self, items: Iterable[_Item], *, is_kernel: bool) -> int:
        state = len(self._tables.entered)
        self._tables.entered.append((state,))
        self._tables.reductions.append(())
        self._unfinished.append(_UnfinishedState(state, items, is_kernel))
        return state

    def _prediction_state(self, wanted: frozenset[int]) -> int:
        """The state of all rules that can begin one of the wanted symbols."""
        if wanted not in self._predictions:
            predicted = self._left_corners(wanted)
            if predicted not in self._predictions:
                rules = (rule for symbol in sorted(predicted) for rule in self._rules_of[symbol])
                items = ((rule, 0) for rule in rules)
                self._predictions[predicted] = self._new_state(items, is_kernel=False)
            self._predictions[wanted] = self._predictions[predicted]
        return self._predictions[wanted]

    def _left_corners(self, symbols: frozenset[int]) -> frozenset[int]:
        """The symbols, the phrases that are first daughters of those, and so on down."""
        corners = set(symbols)
        pending = list(symbols)
        while pending:
            for rule in self._rules_of[pending.pop()]:
                daughters = self._daughters[rule]
                if daughters and daughters[0] not in corners and self._rules_of[daughters[0]]:
                    corners.add(daughters[0])
                    pending.append(daughters[0])
        return frozenset(corners)

    def _finish(self, state: int, items: Iterable[_Item], is_kernel: bool) -> None:
        """Fill in a state's moves, its reductions and its prediction."""
        complete = []
        # For each symbol after a dot, the items with the dot moved over it.
        advanced: dict[int, list[_Item]] = {}
        for rule, dot in items:
            daughters = self._daughters[rule]
            if dot == len(daughters):
                complete.append(rule)
            else:
                advanced.setdefault(daughters[dot], []).append((rule, dot + 1))
        for symbol, moved in advanced.items():
            kernel = tuple(moved)
            target = self._kernels.get(kernel)
            if target is None:
                target = self._kernels[kernel] = self._new_state(kernel, is_kernel=True)
            self._tables.goto[symbol][state] = target
        if is_kernel:
            self._tables.reductions[state] = tuple(complete)
            if wanted := frozenset(symbol for symbol in advanced if self._rules_of[symbol]):
                self._tables.entered[state] = (state, self._prediction_state(wanted))
        elif complete:
            self._tables.empty_reductions[state] = tuple(complete)

    def _rules(self) -> Iterable[tuple[int, list[int]]]:
        return zip(self._mothers, self._daughters, strict=True)

    def _nullable_symbols(self) -> set[int]:
        """The symbols that can cover no token at all."""
        nullable: set[int] = set()
        while True:
            mothers = {
                mother for mother, daughters in self._rules() if nullable.issuperset(daughters)
            }
            if mothers == nullable:
                return nullable
            nullable = mothers

    def _first_sets(self, nullable: set[int]) -> list[int]:
        """For each symbol, the mask of the terminals that it can begin with."""
        number = self._tables.number
        first = [0] * len(number)
        for name in self._tables.terminals:
            first[number[name]] = 1 << number[name]
        # For each symbol, the mothers that can begin with it.
        begins: list[set[int]] = [set() for _ in first]
        for mother, daughters in self._rules():
            for symbol in daughters:
                begins[symbol].add(mother)
                if symbol not in nullable:
                    break
        propagate(first, begins)
        return first

    def _follow_sets(self) -> list[int]:
        """For each symbol, the mask of the terminals that can come after it."""
        nullable = self._nullable_symbols()
        first = self._first_sets(nullable)
        follow = [0] * len(first)
        follow[self._tables.start] = END
        # For each mother, the daughters that it can end with. What follows it follows them too.
        ends_with: list[set[int]] = [set() for _ in first]
        for mother, daughters in self._rules():
            next_terminals = 0
            can_be_last = True
            for symbol in reversed(daughters):
                follow[symbol] |= next_terminals
                if can_be_last:
                    ends_with[mother].add(symbol)
                if symbol in nullable:
                    next_terminals |= first[symbol]
                else:
                    next_terminals = first[symbol]
                    can_be_last = False
        propagate(follow, ends_with)
        return follow


def propagate(masks: list[int], heirs: list[set[int]]) -> None:
    """Add the bits of each mask to the masks of its heirs, and of theirs, in place.

    Args:
        masks: A bit mask for each symbol.
        heirs: For each symbol, the symbols that must have all its bits. Cycles are allowed.

    >>> masks = [0b001, 0b010, 0b100]
    >>> propagate(masks, [{1}, {2}, set()])
    >>> [f"{mask:03b}" for mask in masks]
    ['001', '011', '111']
    """
    pending = set(range(len(masks)))
    while pending:
        symbol = pending.pop()
        for heir in heirs[symbol]:
            if masks[symbol] & ~masks[heir]:
                masks[heir] |= masks[symbol]
                pending.add(heir)
