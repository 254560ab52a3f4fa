"""Feature structures and their unification.

A feature structure is a rooted graph. Each node has a type, and each arc is labelled with a
feature. Two paths that lead to the same node share their value, which is how an equation such as
`<NP agr> = <VP agr>` is stored. To unify two structures is to find the most general one that says
all that both say. That fails if they contradict each other.

A type is an integer used as a bit vector, called its *code*, so that unifying two types is one
`&`, and 0 is failure (Kasper et al. 1996, section 6). This module has the flat hierarchy of an
untyped grammar: each atom has one bit, and a disjunction of atoms has the bits of them all.
`type_hierarchy.py` adds inheritance and constraints, and uses the same unifier.

Structures are immutable. They are copied into a `Workspace`, unified there in place, and the result
is frozen into a new `Structure`.

>>> hierarchy = Hierarchy()
>>> singular, plural = hierarchy.code("sg"), hierarchy.code("pl")
>>> def number(code):
...     return Structure(types=(code,), arcs=((),)).under("number")
>>> hierarchy.as_dict(hierarchy.unify(number(singular | plural), number(plural)))
{'number': 'pl'}
>>> hierarchy.unify(number(singular), number(plural)) is None
True
"""

from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple

# The most general type. It has every bit set, and so unifies with every type.
ANYTHING = -1
# In a flat hierarchy, the type of a node that has features. No atom unifies with it.
COMPLEX = 1

# The feature that holds what follows a slash, in the grammars of NLTK.
NLTK_SLASH = "*slash*"
# `Hierarchy.as_dict` cuts off what lies deeper, to stay within Python's recursion limit.
_DEEPEST_VALUE = 200

# The arcs that leave a node: each a feature and the number of its value's node, sorted by feature.
Arcs = tuple[tuple[str, int], ...]
# Most nodes have the same arcs as some earlier one. Sharing them saves memory.
_KNOWN_ARCS: dict[Arcs, Arcs] = {}
_MOST_KNOWN_ARCS = 50_000


class Structure(NamedTuple):
    """An immutable feature structure. Its nodes are numbered, and node 0 is the root.

    `Workspace.freeze` numbers the nodes in a canonical order. So equal graphs are equal tuples, and
    a structure can be the key of a dictionary.

    Attributes:
        types: The type code of each node.
        arcs: The arcs that leave each node.
    """

    types: tuple[int, ...]
    arcs: tuple[Arcs, ...]

    def find(self, *path: str, start: int = 0) -> int | None:
        """The node that a path of features leads to from `start`, or None if there is none.

        The root is node 0, so test the result with `is None`.

        >>> structure = UNCONSTRAINED.under("number").under("agr")
        >>> structure.find("agr", "number"), structure.find("case")
        (2, None)
        """
        node = start
        for feature in path:
            for name, value in self.arcs[node]:
                if name == feature:
                    node = value
                    break
            else:
                return None
        return node

    def is_cyclic(self) -> bool:
        """Whether some node can be reached from itself."""
        # Remove nodes that no arc enters, for as long as there are any. Only cycles remain.
        incoming = [0] * len(self.arcs)
        for leaving in self.arcs:
            for _, value in leaving:
                incoming[value] += 1
        removed = [] if incoming[0] else [0]
        for node in removed:
            for _, value in self.arcs[node]:
                incoming[value] -= 1
                if not incoming[value]:
                    removed.append(value)
        return len(removed) < len(incoming)

    def under(self, feature: str) -> "Structure":
        """A structure of a flat hierarchy that has this one as the value of its only feature."""
        arcs = [tuple((name, value + 1) for name, value in leaving) for leaving in self.arcs]
        root_arcs = ((feature, 1),)
        return Structure((COMPLEX, *self.types), (root_arcs, *arcs))


# The structure that says nothing, and so unifies with every other.
UNCONSTRAINED = Structure(types=(ANYTHING,), arcs=((),))


class Hierarchy:
    """The types of an untyped grammar: atoms, and names for disjunctions of atoms.

    It is also the base class of the typed hierarchies, so the parser needs to know no difference.
    """

    def __init__(self) -> None:
        self._codes: dict[str, int] = {}
        # Atom i has bit i + 1, as bit 0 is COMPLEX.
        self._atoms: list[str] = []

    def __contains__(self, name: str) -> bool:
        return name in self._codes

    def code(self, name: str) -> int:
        """The bit vector of a type. A new name becomes a new atom."""
        if name not in self._codes:
            self._atoms.append(name)
            self._codes[name] = COMPLEX << len(self._atoms)
        return self._codes[name]

    def define(self, name: str, code: int) -> None:
        """Give a name to a disjunction of atoms."""
        self._codes[name] = code

    def atoms(self, code: int) -> list[str]:
        """The names of the atoms that a type allows."""
        return [name for bit, name in enumerate(self._atoms, 1) if code >> bit & 1]

    def atom_at(self, structure: Structure, feature: str) -> str | None:
        """The value of a feature of the root, or None unless that is exactly one atom."""
        node = structure.find(feature)
        atoms = [] if node is None else self.atoms(structure.types[node])
        return atoms[0] if len(atoms) == 1 else None

    def workspace(self) -> "Workspace":
        """An empty workspace that unifies by the rules of this hierarchy."""
        return Workspace()

    def allows(self, structure: Structure) -> bool:
        """Whether a constituent may have this structure. Untyped grammars allow even cycles."""
        return True

    def evaluated(self, structure: Structure) -> Structure:
        """A new constituent's structure with its operations done, in a notation that has any."""
        return structure

    def describe(self, code: int) -> str:
        """A type as a grammar writer would spell it, such as `sg|pl`."""
        return "a structure" if code == COMPLEX else "|".join(self.atoms(code))

    def unify(self, first: Structure, second: Structure) -> Structure | None:
        """The unification of two structures, or None if they contradict each other."""
        workspace = self.workspace()
        root = workspace.add(first)
        if not workspace.unify(root, workspace.add(second)):
            return None
        return workspace.freeze(root)

    def as_dict(self, structure: Structure) -> dict[str, Any]:
        """The features that have values, as nested dictionaries.

        An atom is a string, and a disjunction is a list. An arc that closes a cycle is left out.
        """

        def convert(node: int, ancestors: frozenset[int]) -> Any:
            code = structure.types[node]
            if code != COMPLEX:
                atoms = [] if code == ANYTHING else self.atoms(code)
                return atoms[0] if len(atoms) == 1 else atoms
            if len(ancestors) >= _DEEPEST_VALUE:
                return {}
            values = {
                feature: convert(child, ancestors | {child})
                for feature, child in structure.arcs[node]
                if child not in ancestors and feature != NLTK_SLASH
            }
            return {feature: value for feature, value in values.items() if value}

        return convert(0, frozenset([0])) or {}


class Workspace:
    """A scratch area in which structures are unified in place, by union-find.

    Nodes are integers. Unifying two nodes makes one of them *forward* to the other, which from then
    on stands for both. Every method accepts a node that has been forwarded.

    Invariants:
        - Only a node that forwards to itself has a type and arcs that count.
        - A node's arcs are read from the structure that it was copied from, until they have to
          change. Then the node is *opened*: it gets a dictionary of its own. Most nodes never are,
          which makes `add` a few list copies.
        - A failed unification is not undone. Discard the workspace after it.

    Args:
        constraint: For a typed grammar, gives the structure that must hold of a type, or None if
            nothing can have that type. It is unified in whenever two types meet in a third.

    >>> workspace = Workspace()
    >>> root = workspace.new()
    >>> subject = workspace.follow(root, ["subject", "agr"])
    >>> workspace.unify(subject, workspace.follow(root, ["verb", "agr"]))
    True
    >>> clause = workspace.freeze(root)
    >>> clause.find("subject", "agr") == clause.find("verb", "agr")
    True
    """

    __slots__ = ("_constraint", "_forward", "_frozen_arcs", "_offsets", "_opened_arcs", "_types")

    def __init__(self, constraint: Callable[[int], Structure | None] | None = None) -> None:
        self._constraint = constraint
        self._types: list[int] = []
        self._forward: list[int] = []
        # Frozen arcs number their values within their own structure, whose root is at the offset.
        self._frozen_arcs: list[Arcs] = []
        self._offsets: list[int] = []
        self._opened_arcs: dict[int, dict[str, int]] = {}

    def add(self, structure: Structure) -> int:
        """Copy a structure in, and return its root. Its node n becomes the node `root + n`."""
        offset, size = len(self._types), len(structure.types)
        self._types += structure.types
        self._frozen_arcs += structure.arcs
        self._offsets += [offset] * size
        self._forward += range(offset, offset + size)
        return offset

    def new(self, code: int = ANYTHING) -> int:
        """Make a node of some type, with no features."""
        return self.add(Structure((code,), ((),)))

    def follow(self, node: int, path: Iterable[str]) -> int | None:
        """The node at the end of a path, made if it is missing. For flat hierarchies only.

        Returns None if an atom is in the way, as an atom can have no features.
        """
        for feature in path:
            node = self._resolve(node)
            if not self._types[node] & COMPLEX:
                return None
            self._types[node] = COMPLEX
            node = self.value(node, feature)
        return node

    def value(self, node: int, feature: str) -> int:
        """The value of a feature, made if it is missing. The node's type is not checked."""
        arcs = self._open(self._resolve(node))
        if feature not in arcs:
            arcs[feature] = self.new()
        return arcs[feature]

    def type_of(self, node: int) -> int:
        """The type code that a node has by now."""
        return self._types[self._resolve(node)]

    def detach(self, node: int, feature: str) -> int:
        """Remove a feature from a node, and return its value: a new node if it had none."""
        arcs = self._open(self._resolve(node))
        return arcs.pop(feature) if feature in arcs else self.new()

    def unify(self, first: int, second: int) -> bool:
        """Merge two nodes, and then the values of the features that both have. False on a clash."""
        # A hot loop, so attributes are read once and `_resolve` is written out.
        types, forward = self._types, self._forward
        frozen, opened = self._frozen_arcs, self._opened_arcs
        constraint = self._constraint
        pairs = [(first, second)]
        while pairs:
            kept, merged = pairs.pop()
            while forward[kept] != kept:
                kept = forward[kept]
            while forward[merged] != merged:
                merged = forward[merged]
            if kept == merged:
                continue

            first_type, second_type = types[kept], types[merged]
            common = first_type if first_type is second_type else first_type & second_type
            if not common:
                return False
            # A code can have thousands of bits. Reusing an equal one saves memory, and lets the
            # test with `is` above succeed next time.
            is_new_type = False
            if common == first_type:
                common = first_type
            elif common == second_type:
                common = second_type
            else:
                is_new_type = True

            # Keep the node that has arcs, so that none need moving if the other has none.
            if not frozen[kept] and kept not in opened:
                kept, merged = merged, kept
            forward[merged] = kept
            types[kept] = common
            if frozen[merged] or merged in opened:
                arcs = self._open(kept)
                for feature, value in self._open(merged).items():
                    kept_value = arcs.setdefault(feature, value)
                    if kept_value != value:
                        pairs.append((kept_value, value))
            if is_new_type and constraint is not None:
                required = constraint(common)
                if required is None:
                    return False
                pairs.append((kept, self.add(required)))
        return True

    def freeze(self, root: int) -> Structure:
        """Copy out what can be reached from a node, in canonical form.

        Nodes are numbered breadth first, with the features of each in alphabetical order. In a flat
        hierarchy equal atoms become one node: an atom cannot become more specific, so it makes no
        difference whether it is shared.
        """
        types, forward = self._types, self._forward
        frozen, opened = self._frozen_arcs, self._opened_arcs
        is_flat = self._constraint is None
        root = self._resolve(root)
        # The nodes of the result, in order. This is also the queue of the walk.
        nodes = [root]
        # Each node's number in the result. 0 means that it has none yet, or is the root.
        numbers = [0] * len(types)
        number_of_atom: dict[int, int] = {}
        arcs: list[Arcs] = []
        for node in nodes:
            old_arcs: Iterable[tuple[str, int]]
            if node in opened:
                offset, old_arcs = 0, sorted(opened[node].items())
            elif old_arcs := frozen[node]:
                offset = self._offsets[node]
            else:
                arcs.append(())
                continue
            new_arcs = []
            for feature, value in old_arcs:
                value += offset
                number = numbers[value]
                if not number:
                    target = value
                    while forward[target] != target:
                        target = forward[target]
                    number, code = numbers[target], types[target]
                    if not number and target != root:
                        number = len(nodes)
                        if is_flat and code > COMPLEX and code.bit_count() == 1:
                            number = number_of_atom.setdefault(code, number)
                        if number == len(nodes):
                            nodes.append(target)
                    numbers[value] = numbers[target] = number
                new_arcs.append((feature, number))
            leaving = tuple(new_arcs)
            arcs.append(_KNOWN_ARCS.setdefault(leaving, leaving))
        if len(_KNOWN_ARCS) > _MOST_KNOWN_ARCS:
            _KNOWN_ARCS.clear()
        return Structure(tuple([types[node] for node in nodes]), tuple(arcs))

    def _resolve(self, node: int) -> int:
        """The node that now stands for this one."""
        while self._forward[node] != node:
            node = self._forward[node]
        return node

    def _open(self, node: int) -> dict[str, int]:
        """The arcs of a resolved node, as a dictionary that may be changed."""
        arcs = self._opened_arcs.get(node)
        if arcs is None:
            offset = self._offsets[node]
            arcs = {feature: value + offset for feature, value in self._frozen_arcs[node]}
            self._opened_arcs[node] = arcs
        return arcs


def restricted(structure: Structure, features: Collection[str], workspace: Workspace) -> Structure:
    """A structure without some features, wherever they stand.

    Args:
        workspace: An empty workspace of the structure's hierarchy.
    """
    arcs = tuple(
        tuple((feature, value) for feature, value in leaving if feature not in features)
        for leaving in structure.arcs
    )
    return workspace.freeze(workspace.add(Structure(structure.types, arcs)))
