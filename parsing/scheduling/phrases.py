"""Deep transfer below the clause: noun phrases, prepositional phrases and adverbs."""

from collections.abc import Sequence

from delphin.mrs import EP

from parsing.scheduling.domain import Domain
from parsing.scheduling.english import time_phrase
from parsing.scheduling.relations import Relations, UntranslatableError, kind_of, lemma_of
from parsing.scheduling.times import Time

_OBJECT_FORMS = {"I": "me", "we": "us"}


def as_object(phrase: str | None) -> str | None:
    return _OBJECT_FORMS.get(phrase or "", phrase)


class Phrases:
    """`times` are those not yet used. `asked` is what a question must begin with."""

    def __init__(self, relations: Relations, times: Sequence[Time], lexicon: Domain) -> None:
        self._relations = relations
        self._lexicon = lexicon
        self.times = list(times)
        self.asked: str | None = None

    def entry(self, table: str, relation: EP) -> str:
        """By the word as it was said, or else by its lemma."""
        for key in (self._relations.word(relation), lemma_of(relation)):
            if key in self._lexicon[table]:
                return str(self._lexicon[table][key])
        raise UntranslatableError

    def is_plural(self, phrase: str) -> bool:
        return not set(phrase.split()[:3]).isdisjoint(self._lexicon["plurals"])

    def nominal(self, variable: str | None) -> str | None:
        if variable is None or variable[0] != "x":
            return None
        relations = self._relations
        heads = [one for one in relations.all if one.iv == variable and not one.is_quantifier()]
        for time in self.times:
            if heads and relations.place(heads[0]) in range(*time["span"]):
                self.times.remove(time)
                return time_phrase(time, is_bare=True)
        if len(heads) != 1 or not relations.take_if(lambda one: one is heads[0]):
            raise UntranslatableError
        quantifiers = relations.take("q", "which_q", about=variable)
        if kind_of(heads[0]) == "n":
            text = self._noun_phrase(heads[0], quantifiers)
        else:
            text = self.entry("pronouns", heads[0])
        if any(one.predicate == "which_q" for one in quantifiers):
            self.asked = text
        return text

    def _noun_phrase(self, head: EP, quantifiers: list[EP]) -> str:
        relations = self._relations
        determiners = [self.entry("determiners", one) for one in quantifiers]
        after = []
        for owner in (one.args["ARG2"] for one in relations.take("poss", about=head.iv)):
            own = [one for one in relations.left if one.iv == owner and one.predicate == "pron"]
            if relations.take_if(own.__contains__):
                determiners.append(self.entry("possessives", own[0]))
            else:
                after.append(f"of {self.nominal(owner)}")
        adjectives = relations.take("a", about=head.iv, label=head.label)
        words = [*(self.entry("adjectives", one) for one in adjectives), self.entry("nouns", head)]
        if determiners == ["a"] and words[0][0] in "aeiou":
            determiners = ["an"]
        elif determiners == ["this"] and self.is_plural(words[-1]):
            determiners = ["these"]
        after += self.prepositional(head.iv, head.label)
        return " ".join([*determiners, *words, *after])

    def prepositional(self, about: str | None = None, label: str | None = None) -> list[str]:
        relations, phrases = self._relations, []
        while found := [
            one
            for one in relations.left
            if kind_of(one) == "p"
            and about in (None, one.args.get("ARG1"))
            and label in (None, one.label)
        ]:
            phrases.append(self._prepositional(found[0]))
        return phrases

    def _prepositional(self, preposition: EP) -> str:
        relations = self._relations
        place = relations.place(preposition)
        relations.take_if(lambda one: one is preposition)
        for table, size in (("idioms", 2), ("prepositions", 2), ("prepositions", 1)):
            english = self._lexicon[table].get(" ".join(relations.words[place : place + size]))
            if english and table == "idioms":
                relations.take_if(lambda one: relations.place(one) == place + 1)
                return str(english)
            if english and (noun := self.nominal(preposition.args.get("ARG2"))):
                if noun == self.asked:
                    self.asked = f"{english} {noun}"
                return f"{english} {as_object(noun)}"
        raise UntranslatableError

    def adverbs(self) -> tuple[list[str], list[str]]:
        """Those that open the clause, and those that close it."""
        fronts, ends = [], []
        for one in self._relations.take("wh"):
            self.asked = self.entry("questions", one)
        for one in self._relations.take("a", "deg"):
            word = self._relations.word(one)
            if word in self._lexicon["sentence_adverbs"]:
                fronts.append(self._lexicon["sentence_adverbs"][word])
            elif word not in self._lexicon["particles"]:
                ends.append(self.entry("adverbs", one))
        return fronts, ends
