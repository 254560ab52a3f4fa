"""The grammar object: context-free rules with feature equations, and a lexicon.

This is the formalism of Nöth et al. (1996), section 5. Every notation is compiled to it, and every
search strategy runs it. The rules without their equations are the grammar's *backbone*.

Prosody enters the grammar as one terminal, the PSCB. A rule such as `Turn -> S PSCB Turn` says
that a clause boundary must follow a sentence (the paper's Table 3).
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from parsing.formalism.feature_structures import UNCONSTRAINED, Hierarchy, Structure, Workspace
from parsing.formalism.lexicon import Lexicon

# The prosodic clause boundary symbol.
PSCB = "PSCB"
# The feature of a rule's structure that holds the mother. `slot` gives those of the daughters.
MOTHER = "0"
# A symbol that a reader has made up contains this character. Trees do not show such symbols.
HIDDEN = "~"

# A table of trained numbers: for each context, a number for each thing that was seen in it.
Counts = dict[str, dict[str, float]]


def slot(daughter: int) -> str:
    """The feature of a rule's structure that holds a daughter.

    >>> MOTHER, slot(0), slot(1)
    ('0', '1', '2')
    """
    return str(daughter + 1)


@dataclass(frozen=True, slots=True, eq=False)
class Rule:
    """A context-free rule with its feature equations. Rules compare by identity.

    Attributes:
        mother: The symbol on the left side.
        daughters: The symbols on the right side. An empty rule has none.
        structure: All the equations as one feature structure, with the mother's features under
            `MOTHER` and those of daughter i under `slot(i)`.
        score: The rule's log probability. It is never above 0, which the A* search relies on.
        is_trace: Whether this empty rule stands for a phrase that has moved.
        breaks: Where PSCBs stood before `Grammar.without_pscb` took them out: each before the
            daughter of that index. Trees are still cut into clauses there.
        name: The rule as it was written. It identifies the rule in messages and trained weights.
        label: What trees show, if not the mother.
        meaning: What the grammar's semantics needs to compose the rule's meaning.
        is_redundant: Given the features of all daughters, says whether another rule builds the
            same local tree from them. The rule then fails, so that the tree counts once.
    """

    mother: str
    daughters: tuple[str, ...]
    structure: Structure = UNCONSTRAINED
    score: float = 0.0
    is_trace: bool = False
    breaks: tuple[int, ...] = ()
    name: str = ""
    label: str = ""
    meaning: Any = None
    is_redundant: Callable[[Sequence[Structure]], bool] | None = None

    @property
    def closes_clause(self) -> bool:
        """Whether the rule has a clause boundary among its daughters, or once had."""
        return bool(self.breaks) or PSCB in self.daughters


@dataclass(frozen=True, slots=True, eq=False)
class Grammar:
    """The syntax and semantics of one language.

    Attributes:
        start: The symbol of a whole turn.
        hierarchy: The types of all structures in the rules and the lexicon.
        fragments: The symbols that may stand as partial analyses. If empty, any mother may.
        roots: An analysis of a whole turn must unify with one of these.
        digest: A hash of the files that the grammar was read from.
        semantics: What gives trees their meaning, if anything does. It is opaque at this layer,
            which knows no trees: get it with `parsing.semantics.meanings.semantics_of`.
        robust_rules: The files of rules for what the grammar rejects.
        check_paths: The paths at which unification fails most often, for the quick check of
            `parsing.glr.unification_cache`. If empty, all paths of one or two features are used.
        contexts: Trained counts of the rules that build each daughter of each rule, for the tandem.
        predicates: Trained counts of the predicates that follow each predicate, for repair.
        preferences: Trained weights of the words around each rule; see
            `parsing.search.preferences`.
        heads: Trained counts of the words in each place; see `parsing.robust.head_words`.
        categories: Trained counts of neighbouring categories; see `parsing.robust.category_ngram`.
        clause_cues: Trained weights of what a clause consists of; see `parsing.robust.clause_cues`.
    """

    start: str
    rules: tuple[Rule, ...]
    lexicon: Lexicon
    hierarchy: Hierarchy
    fragments: tuple[str, ...] = ()
    roots: tuple[Structure, ...] = (UNCONSTRAINED,)
    digest: str = ""
    semantics: object = None
    robust_rules: tuple[Path, ...] = ()
    check_paths: tuple[tuple[str, ...], ...] = ()
    contexts: Counts = field(default_factory=dict)
    predicates: Counts = field(default_factory=dict)
    preferences: Counts = field(default_factory=dict)
    heads: Counts = field(default_factory=dict)
    categories: Counts = field(default_factory=dict)
    clause_cues: dict[str, float] = field(default_factory=dict)

    def is_root(self, structure: Structure) -> bool:
        """Whether a constituent with these features may stand for a whole turn."""
        return any(
            root == UNCONSTRAINED or self.hierarchy.unify(root, structure) is not None
            for root in self.roots
        )

    @property
    def has_pscb(self) -> bool:
        """Whether any rule asks for a clause boundary, so that prosody can guide the search."""
        return any(PSCB in rule.daughters for rule in self.rules)

    def without_pscb(self) -> "Grammar":
        """The same grammar with no PSCB in any rule, so that phrases adjoin freely.

        This is the control condition of Nöth et al. (1996), section 6.

        >>> rule = Rule("Turn", ("S", PSCB, "Turn"))
        >>> (free,) = Grammar("Turn", (rule,), Lexicon(), Hierarchy()).without_pscb().rules
        >>> free.daughters, free.breaks
        (('S', 'Turn'), (1,))
        """
        if not self.has_pscb:
            return self
        # Rules that differed only in a PSCB are now equal. Keep the one that knows of the break.
        rules = sorted(map(_without_pscb, self.rules), key=lambda rule: not rule.breaks)
        return replace(self, rules=distinct(rules))


def with_pscb(grammar: Grammar) -> Grammar:
    """A grammar that has PSCBs. If this one has none, each of its sentences becomes one clause.

    >>> rules = (Rule("S", ("NP", "VP")),)
    >>> with_pscb(Grammar("S", rules, Lexicon(), Hierarchy())).rules[-1].daughters
    ('S', 'PSCB')
    """
    if grammar.has_pscb:
        return grammar
    workspace = Workspace()
    root = workspace.new()
    mother, sentence = workspace.follow(root, [MOTHER]), workspace.follow(root, [slot(0)])
    assert mother is not None and sentence is not None
    workspace.unify(mother, sentence)
    start = f"{grammar.start}{HIDDEN}clause"
    rule = Rule(start, (grammar.start, PSCB), workspace.freeze(root), name=start)
    return replace(
        grammar, start=start, rules=(*grammar.rules, rule), digest=grammar.digest + start
    )


def distinct(rules: Iterable[Rule]) -> tuple[Rule, ...]:
    """Keep the first of all rules with equal symbols and equations, or trees would count twice."""
    unique: dict[object, Rule] = {}
    for rule in rules:
        unique.setdefault((rule.mother, rule.daughters, rule.structure), rule)
    return tuple(unique.values())


def _without_pscb(rule: Rule) -> Rule:
    """Take the PSCBs out of a rule, and move the equations of the other daughters up."""
    if PSCB not in rule.daughters:
        return rule
    new_slots = {MOTHER: MOTHER}
    daughters: list[str] = []
    breaks = []
    for index, symbol in enumerate(rule.daughters):
        if symbol == PSCB:
            breaks.append(len(daughters))
        else:
            new_slots[slot(index)] = slot(len(daughters))
            daughters.append(symbol)

    workspace = Workspace()
    old_root, new_root = workspace.add(rule.structure), workspace.new()
    for old_slot, new_slot in new_slots.items():
        if rule.structure.find(old_slot) is not None:
            node = workspace.follow(new_root, [new_slot])
            assert node is not None
            workspace.unify(node, workspace.detach(old_root, old_slot))
    structure = workspace.freeze(new_root)
    return replace(rule, daughters=tuple(daughters), structure=structure, breaks=tuple(breaks))
