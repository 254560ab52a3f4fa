"""The relations of a clause's meaning, which deep transfer takes one by one until none is left."""

from collections.abc import Callable, Collection, Sequence

from delphin.codecs import simplemrs
from delphin.mrs import EP

# These only hold others together.
_LINKS = ("unknown", "implicit_conj", "loc_nonsp", "_dem_q")


class UntranslatableError(Exception):
    pass


def lemma_of(relation: EP) -> str:
    return str(relation.predicate.strip("_").partition("_")[0])


def kind_of(relation: EP) -> str:
    """The part of speech of a word's predicate, and else the predicate."""
    fields = relation.predicate.split("_")
    if fields[0] or len(fields) < 3:
        return str(relation.predicate)
    return str(fields[-1] if fields[2] == "x" else fields[2])


class Relations:
    """`words` are the turn's. `left` starts with the relations of the words numbered in `own`."""

    def __init__(self, mrs: str, words: Sequence[str], own: Collection[int]) -> None:
        self.words = words
        self.all = simplemrs.decode(mrs).rels
        self._number_at = [i for i, word in enumerate(words) for _ in range(len(word) + 1)]
        self.left = [one for one in self.all if self.place(one) in own and not _is_implicit(one)]

    def place(self, relation: EP) -> int:
        return self._number_at[relation.cfrom] if relation.cfrom >= 0 else -1

    def word(self, relation: EP) -> str:
        return self.words[self.place(relation)]

    def last_word(self, relation: EP) -> str:
        return self.words[self._number_at[relation.cto - 1]]

    def take_if(self, test: Callable[[EP], object]) -> list[EP]:
        taken = [one for one in self.left if test(one)]
        self.left = [one for one in self.left if all(one is not other for other in taken)]
        return taken

    def take(self, *kinds: str, about: str | None = None, label: str | None = None) -> list[EP]:
        """Those of some kinds. They may have to be about a variable, and to have a label."""
        return self.take_if(
            lambda one: (
                kind_of(one) in kinds
                and about in (None, one.args.get("ARG0" if one.is_quantifier() else "ARG1"))
                and label in (None, one.label)
            )
        )


def _is_implicit(relation: EP) -> bool:
    is_unspoken = relation.is_quantifier() and not relation.predicate.startswith(("_", "which"))
    return bool(is_unspoken or relation.predicate in _LINKS)
