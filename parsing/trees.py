"""Trees for output: Penn brackets, and the cutting of a turn's tree into clauses."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

from parsing.features import UNCONSTRAINED, Structure
from parsing.forest import Derivation
from parsing.grammar import HIDDEN, PSCB, Rule
from parsing.graph import Token
from parsing.lexicon import is_literal

FRAGMENTS = "FRAG"
_UNKNOWN = "X"
_EMPTY = "-NONE-"
_ESCAPES = str.maketrans({"(": "-LRB-", ")": "-RRB-"})


@dataclass(slots=True, eq=False)
class Tree:
    """A label over trees and leaves. Turns can be long, so nothing here is recursive."""

    label: str
    children: list["Tree | str"] = field(default_factory=list)
    structure: Structure = UNCONSTRAINED

    def __str__(self) -> str:
        parts = []
        pending: list[Tree | str | None] = [self]
        while pending:
            item = pending.pop()
            if item is None:
                parts.append(")")
            elif isinstance(item, str):
                parts.append(" " + _escape(item))
            else:
                parts.append(" (" + _escape(item.label))
                pending += [None, *reversed(item.children)]
        return "".join(parts)[1:]

    def subtrees(self) -> Iterator["Tree"]:
        """This tree and all below it, mothers first."""
        pending = [self]
        while pending:
            tree = pending.pop()
            yield tree
            pending += [child for child in reversed(tree.children) if isinstance(child, Tree)]

    def count_words(self) -> int:
        return sum(
            isinstance(child, str)
            for tree in self.subtrees()
            if tree.label != _EMPTY
            for child in tree.children
        )


def _escape(text: str) -> str:
    return "_".join(text.translate(_ESCAPES).split())


def _boundary() -> Tree:
    return Tree(_EMPTY, [PSCB])


def _is_boundary(item: Tree | str) -> bool:
    return isinstance(item, Tree) and item.label == _EMPTY and item.children == [PSCB]


def _leaf(token: Token) -> Tree | str:
    """Of a word in two parts, the first shows the whole word and the second an empty element."""
    if token.arc is None or token.arc.word is None:
        return Tree(_EMPTY, [token.text])
    return token.arc.word


def of_token(token: Token) -> Tree:
    """A token that is in no phrase, under its likeliest category."""
    if token.is_pscb:
        return _boundary()
    entries = [entry for entry in token.entries if not is_literal(entry.symbol)]
    label = max(entries, key=lambda entry: entry.score).symbol if entries else _UNKNOWN
    return Tree(label.partition("/")[0], [_leaf(token)])


def of_derivation(derivation: Derivation) -> Tree:
    top = Tree("")
    pending: list[tuple[Derivation | None, Tree]] = [(derivation, top)]
    while pending:
        step, mother = pending.pop()
        if step is None:
            mother.children.append(_boundary())
            continue
        origin, token, _ = step.family
        assert origin is not None
        symbol = origin.mother if isinstance(origin, Rule) else origin.symbol
        if symbol == PSCB or is_literal(symbol):
            mother.children.append(_leaf(token))
            continue
        tree = Tree(symbol.partition("/")[0], structure=step.node.label.structure)
        if HIDDEN in symbol and mother is not top:
            tree = mother
        else:
            mother.children.append(tree)
        if not isinstance(origin, Rule):
            tree.children.append(_leaf(token))
            continue
        daughters: list[Derivation | None] = []
        rest: Derivation | None = step
        while rest is not None and rest.first is not None:
            daughters.append(rest.first)
            rest = rest.rest
        for index in reversed(origin.breaks):
            daughters.insert(index, None)
        if not daughters and tree is not mother:
            tree.children.append(Tree(_EMPTY, ["*T*" if origin.is_trace else "*"]))
        pending += [(daughter, tree) for daughter in reversed(daughters)]
    root = top.children[0]
    assert isinstance(root, Tree)
    return root


def clauses(trees: Iterable[Tree], turn_symbols: Collection[str], joint: str | None) -> list[Tree]:
    """Cut at each PSCB. A clause is the largest subtree between two of them; several such
    subtrees are put under `joint` or, if that is None, under the label of the PSCB's mother.

    `turn_symbols` are labels that only join clauses, and so are not shown inside one.
    """
    top = Tree(joint or FRAGMENTS, list(trees))
    cut = {top}
    for tree in reversed(list(top.subtrees())):
        if any(child in cut or _is_boundary(child) for child in tree.children):
            cut.add(tree)

    found: list[Tree] = []
    parts: list[Tree | str] = []
    pending: list[tuple[Tree | str, Tree]] = [(_boundary(), top), (top, top)]
    label = top.label
    while pending:
        item, mother = pending.pop()
        if isinstance(item, Tree) and (item in cut or item.label in turn_symbols):
            pending += [(child, item) for child in reversed(item.children)]
        elif not _is_boundary(item):
            parts.append(item)
            label = joint or mother.label
        elif (clause := Tree(label, parts)).count_words():
            if isinstance(last := parts[-1], Tree):
                clause = last if len(parts) == 1 else Tree(label, parts, last.structure)
            found.append(clause)
            parts = []
    return found
