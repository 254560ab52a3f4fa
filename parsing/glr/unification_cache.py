"""Unification as the parser meets it, with each one computed only once.

A lattice makes the parser combine the same categories by the same rules over and over, at different
positions and in different turns. So a symbol with its features is *interned* as a `Category`: equal
ones are the same object, and can be compared and hashed by identity.

A rule is reduced one daughter at a time, from the right. What is known after each daughter is
interned too, as a `Reduction`. For `S -> NP VP`:

    Reduction(S -> NP VP, 2 daughters remaining)
        pop the Category VP[agr=pl]
    Reduction(S -> NP VP, 1 daughter remaining, which must be NP[agr=pl])
        pop the Category NP[agr=pl]
    Category S

Each `Reduction` remembers what each category led to, so most steps of the parser are one look-up.
Before a real unification, a *quick check* compares the types at a few paths, which finds most
failures without copying anything.
"""

from collections.abc import Callable

from parsing.formalism.feature_structures import ANYTHING, UNCONSTRAINED, Structure, Workspace
from parsing.formalism.grammar import MOTHER, Grammar, Rule, slot
from parsing.formalism.lexicon import Entry
from parsing.glr.tables import Tables
from speechdata.errors import GrammarError

# A category with more nodes than this comes from a rule that feeds itself for ever.
_LARGEST_STRUCTURE = 5000
# The size of the cache is counted in nodes of structures. An object's own size counts as a few.
_LARGEST_CACHE = 4_000_000
_NODES_PER_OBJECT = 10

# For the quick check: the type code at each checked path that has one. A key stands for a path.
CheckedTypes = dict[object, int]


class Category:
    """A symbol with its features. Get one from a `UnificationCache`, which interns them.

    Attributes:
        name: The symbol's name.
        symbol: The symbol's number in the tables.
        structure: The features.
        checked_types: What the quick check needs of the features.
    """

    __slots__ = ("checked_types", "name", "structure", "symbol")

    def __init__(
        self, name: str, symbol: int, structure: Structure, checked_types: CheckedTypes
    ) -> None:
        self.name = name
        self.symbol = symbol
        self.structure = structure
        self.checked_types = checked_types


class Reduction:
    """A rule that is being reduced from the right. Get one from a `UnificationCache`.

    Attributes:
        remaining: How many daughters are still to be popped.
        structure: The rule's equations, with all that the popped daughters have added. Those
            daughters themselves are cut off, so that more reductions are equal.
        popped: The categories of the popped daughters, from left to right. They are kept only for
            a rule that has `is_redundant`.
        symbol: The number of the daughter that is popped next. -1 for an empty rule.
        required_types: What the quick check demands of that daughter.
        completes: The rule if popping that daughter completes it, and else None.
        share_of_cost: How much of the daughters' cost the result has (see `stack.py`). It is 0 if
            that completes a rule with a clause boundary, and else 1. Otherwise the costs of all
            clauses would add up, and one poor clause would put off the rest of the turn.
        follow: The mask of the terminals that can follow the mother.
        results: For each category, what comes of popping it. None is failure.
    """

    __slots__ = (
        "completes",
        "follow",
        "popped",
        "remaining",
        "required_types",
        "results",
        "rule",
        "share_of_cost",
        "structure",
        "symbol",
    )

    def __init__(
        self,
        rule: Rule,
        remaining: int,
        structure: Structure,
        tables: Tables,
        required_types: CheckedTypes,
        popped: tuple[Category, ...],
        unify: "Callable[[Reduction, Category], Label | None]",
    ) -> None:
        self.rule = rule
        self.remaining = remaining
        self.popped = popped
        self.structure = structure
        self.symbol = tables.number[rule.daughters[remaining - 1]] if remaining else -1
        self.required_types = tuple(required_types.items())
        self.completes = rule if remaining <= 1 else None
        self.share_of_cost = 0.0 if remaining <= 1 and rule.closes_clause else 1.0
        self.follow = tables.follow[tables.number[rule.mother]]
        self.results = _Results(self, unify)


# What a node of the forest stands for: a constituent, or the last daughters of an unfinished one.
Label = Category | Reduction


class _Results(dict[Category, Label | None]):
    """A dictionary that unifies when it is asked for a category that it does not have yet."""

    __slots__ = ("_reduction", "_unify")

    def __init__(
        self, reduction: Reduction, unify: Callable[[Reduction, Category], Label | None]
    ) -> None:
        self._reduction = reduction
        self._unify = unify

    def __missing__(self, daughter: Category) -> Label | None:
        label = self[daughter] = self._unify(self._reduction, daughter)
        return label


class Moves:
    """What follows from entering some kernel states.

    Attributes:
        targets: Those states, and the states that they predict.
        reductions: Those that they allow, with nothing popped yet, in the order of their rules.
    """

    __slots__ = ("reductions", "targets")

    def __init__(self, targets: frozenset[int], reductions: list[Reduction]) -> None:
        self.targets = targets
        self.reductions = reductions


class UnificationCache:
    """The categories and reductions that have come up so far for one grammar.

    It lives as long as its parser, across turns. What it holds changes the time that a turn takes,
    but never its result or its count of steps.

    Attributes:
        initial: For each rule of the grammar, by its index, the reduction with nothing popped yet.
    """

    def __init__(self, grammar: Grammar, tables: Tables) -> None:
        self._grammar = grammar
        self._tables = tables
        self._clear()

    def _clear(self) -> None:
        self._categories: dict[tuple[str, Structure], Category] = {}
        self._reductions: dict[tuple[Rule, int, Structure, tuple[Category, ...]], Reduction] = {}
        self._category_of_entry: dict[Entry, Category] = {}
        self._moves: dict[frozenset[int], Moves] = {}
        self._size = 0
        self.initial = [
            self._intern_reduction(rule, len(rule.daughters), rule.structure)
            for rule in self._grammar.rules
        ]

    def trim(self) -> None:
        """Start afresh if the cache has grown too large.

        Call it only between turns, since categories from before and after never compare equal.
        """
        if self._size > _LARGEST_CACHE:
            self._clear()

    def moves(self, kernels: frozenset[int]) -> Moves:
        """What follows from entering some kernel states."""
        moves = self._moves.get(kernels)
        if moves is None:
            entered, reductions = self._tables.entered, self._tables.reductions
            targets: set[int] = set()
            rules: set[int] = set()
            for kernel in kernels:
                targets.update(entered[kernel])
                rules.update(reductions[kernel])
            moves = Moves(frozenset(targets), [self.initial[rule] for rule in sorted(rules)])
            self._moves[kernels] = moves
            self._size += len(targets) + _NODES_PER_OBJECT
        return moves

    def of_entry(self, entry: Entry) -> Category:
        """The category of a reading of a word."""
        category = self._category_of_entry.get(entry)
        if category is None:
            category = self._intern_category(entry.symbol, entry.structure)
            self._category_of_entry[entry] = category
        return category

    def of_empty_rule(self, rule: Rule) -> Category:
        """The category of the mother of a rule that has no daughters."""
        workspace = self._grammar.hierarchy.workspace()
        category = self._mother(rule, workspace, workspace.add(rule.structure))
        assert category is not None
        return category

    def pop(self, reduction: Reduction, daughter: Category) -> Label | None:
        """Unify a category with the next daughter of a reduction, unless that was done before.

        Returns:
            The mother if no daughter remains, and else the reduction that waits for the next one
            to the left. None if the features clash.

        Raises:
            GrammarError: If the mother's features have grown beyond all reason.
        """
        return reduction.results[daughter]

    def _unify_daughter(self, reduction: Reduction, daughter: Category) -> Label | None:
        checked_types = daughter.checked_types
        for path, code in reduction.required_types:
            if not checked_types.get(path, ANYTHING) & code:
                return None
        rule, remaining = reduction.rule, reduction.remaining - 1
        if reduction.structure == UNCONSTRAINED:
            if remaining:
                return self._intern_reduction(rule, remaining, UNCONSTRAINED)
            return self._intern_category(rule.mother, UNCONSTRAINED)
        workspace = self._grammar.hierarchy.workspace()
        root = workspace.add(reduction.structure)
        wanted = workspace.detach(root, slot(remaining))
        if not workspace.unify(wanted, workspace.add(daughter.structure)):
            return None
        popped = (daughter, *reduction.popped) if rule.is_redundant else ()
        if remaining:
            return self._intern_reduction(rule, remaining, workspace.freeze(root), popped)
        if rule.is_redundant and rule.is_redundant([category.structure for category in popped]):
            return None
        return self._mother(rule, workspace, root)

    def _mother(self, rule: Rule, workspace: Workspace, root: int) -> Category | None:
        """Cut the mother out of a rule's structure, once all daughters are unified into it."""
        structure = workspace.freeze(workspace.detach(root, MOTHER))
        structure = self._grammar.hierarchy.evaluated(structure)
        if len(structure.types) > _LARGEST_STRUCTURE:
            raise GrammarError(f"the features of {rule.mother} grow without end in {rule.name}")
        if not self._grammar.hierarchy.allows(structure):
            return None
        return self._intern_category(rule.mother, structure)

    def _intern_category(self, name: str, structure: Structure) -> Category:
        category = self._categories.get((name, structure))
        if category is None:
            checked_types = self._checked_types(structure, 0)
            category = Category(name, self._tables.number[name], structure, checked_types)
            self._categories[name, structure] = category
            self._size += len(structure.types) + _NODES_PER_OBJECT
        return category

    def _intern_reduction(
        self, rule: Rule, remaining: int, structure: Structure, popped: tuple[Category, ...] = ()
    ) -> Reduction:
        reduction = self._reductions.get((rule, remaining, structure, popped))
        if reduction is None:
            daughter = structure.find(slot(remaining - 1)) if remaining else None
            required_types = {} if daughter is None else self._checked_types(structure, daughter)
            reduction = Reduction(
                rule,
                remaining,
                structure,
                self._tables,
                required_types,
                popped,
                self._unify_daughter,
            )
            self._reductions[rule, remaining, structure, popped] = reduction
            self._size += len(structure.types) + _NODES_PER_OBJECT
        return reduction

    def _checked_types(self, structure: Structure, root: int) -> CheckedTypes:
        """The types below a node: at the grammar's check paths, or one and two features down."""
        types: CheckedTypes = {}
        codes, arcs = structure
        if self._grammar.check_paths:
            for index, path in enumerate(self._grammar.check_paths):
                if (node := structure.find(*path, start=root)) is not None:
                    types[index] = codes[node]
        else:
            for feature, child in arcs[root]:
                types[feature] = codes[child]
                for inner_feature, grandchild in arcs[child]:
                    if codes[grandchild] != ANYTHING:
                        types[f"{feature} {inner_feature}"] = codes[grandchild]
        return {path: code for path, code in types.items() if code != ANYTHING}
