"""Deep transfer: from the meaning of a German clause to an English one.

Every relation must find a place in the English, or there is no translation. Times are written
from their structured values, so that none can change.
"""

from collections.abc import Sequence

from delphin.codecs import simplemrs
from delphin.mrs import EP

from parsing.scheduling.domain import Domain
from parsing.scheduling.english import Verb, finite, time_phrase
from parsing.scheduling.times import Time

_LINKS = ("unknown", "implicit_conj", "loc_nonsp")
_OBJECT_FORMS = {"I": "me", "we": "us", "he": "him"}


class UntranslatableError(Exception):
    pass


class Transfer:
    """`words` are the turn's, and `open_words` the numbers of those that are to be translated."""

    def __init__(
        self,
        mrs: str,
        words: Sequence[str],
        open_words: Sequence[int],
        times: Sequence[Time],
        lexicon: Domain,
    ) -> None:
        self._lexicon = lexicon
        self._words = words
        self._all_times = times
        self._times = list(times)
        self._relations = simplemrs.decode(mrs).rels
        self._number_at = [i for i, word in enumerate(words) for _ in range(len(word) + 1)]
        in_times = {i for time in times for i in range(*time["span"])}
        self._open = [index for index in open_words if index not in in_times]
        self._left = [
            one
            for one in self._relations
            if self._place(one) in self._open
            and one.predicate not in _LINKS
            and not self._is_implicit(one)
        ]
        # What the English must begin with, in a question.
        self._asked: str | None = None

    def _place(self, relation: EP) -> int:
        return self._number_at[relation.cfrom] if relation.cfrom >= 0 else -1

    def _word(self, relation: EP) -> str:
        return self._words[self._place(relation)]

    @staticmethod
    def _is_implicit(relation: EP) -> bool:
        return (
            relation.is_quantifier() and not relation.predicate.startswith(("_", "which"))
        ) or relation.predicate == "_dem_q"

    def _take(self, *kinds: str, about: Sequence[str | None] | None = None) -> list[EP]:
        """Those of some parts of speech, or with some predicates, that are about some variables."""
        taken = [
            one
            for one in self._left
            if _kind(one) in kinds
            and (about is None or one.args.get("ARG0" if one.is_quantifier() else "ARG1") in about)
        ]
        self._left = [one for one in self._left if all(one is not other for other in taken)]
        return taken

    def _entry(self, table: str, relation: EP) -> str:
        """By the word as it was said, or else by its lemma."""
        entries = self._lexicon[table]
        for key in (self._word(relation), _lemma(relation)):
            if key in entries:
                return str(entries[key])
        raise UntranslatableError

    def clause(self, is_question: bool) -> tuple[str, bool]:
        """The English, and whether it is a question."""
        verbs = self._take("v")
        modals = [one for one in verbs if one.args.get("ARG1", "")[:1] == "h"]
        mains = [one for one in verbs if one.args.get("ARG1", "")[:1] != "h"]
        if len(mains) != 1 or len(modals) > 1:
            raise UntranslatableError
        main = mains[0]
        said = {self._words[index] for index in self._open}
        verb, chain, tense = self._verbs(main, modals, said)
        subject, complements = self._arguments(main, verb, chain)
        fronts, ends = self._adverbs()
        ends = [*complements, *self._prepositions(None), *ends, *self._time_phrases()]
        negations = len(self._take("neg"))
        if self._left or negations > 1:
            raise UntranslatableError
        content = [i for i in self._open if self._words[i] not in self._lexicon["particles"]]
        is_verb_first = (
            bool(content) and self._words[content[0]] in self._lexicon["finite"]
        ) or content[:1] == [self._place(main)]
        is_verb_first &= all(time["span"][0] > content[0] for time in self._all_times)
        if chain[0] == "let":
            person = {"uns": "us", "mich": "me"}.get(
                next((w for w in ("uns", "mich") if w in said), "")
            )
            if person is None or negations or self._asked:
                raise UntranslatableError
            return " ".join([*fronts, "let", person, *chain[1:], *ends]), False
        is_request = said & {"bitte", "doch"} or (not is_question and is_verb_first)
        if (
            is_request
            and not negations
            and chain == [verb.base]
            and tense == "present"
            and not self._asked
            and verb.base not in ("be", "have", "need", "work")
        ):
            if subject == "we" or (subject == "you" and is_verb_first):
                return " ".join(
                    [
                        *fronts,
                        "let us" if subject == "we" else "please",
                        verb.base,
                        *(one for one in ends if one != "please"),
                    ]
                ), False
        if subject is None:
            if is_question or verb.base not in ("work", "sound"):
                raise UntranslatableError
            subject, is_verb_first = "that", False
        inverts = (is_verb_first or self._asked is not None) and subject != self._asked
        is_plural = subject.split()[-1] in self._lexicon["plurals"] or " and " in subject
        if subject == "there":
            is_plural = any(
                word in self._lexicon["plurals"] for word in " ".join(complements).split()
            )
        first, *rest = finite(chain, verb, subject, tense, is_plural, inverts or bool(negations))
        if self._asked is not None and subject != self._asked:
            fronts, ends = [self._asked], [one for one in [*ends, *fronts] if one != self._asked]
            if any(self._asked in one for one in ends):
                raise UntranslatableError
        core = [first, subject] if inverts else [subject, first]
        text = " ".join([*fronts, *core, *["not"] * negations, *rest, *ends]).replace(
            "can not", "cannot"
        )
        return text, is_question or inverts or self._asked is not None

    def _verbs(self, main: EP, modals: list[EP], said: set[str]) -> tuple[Verb, list[str], str]:
        """The main verb, the chain of English verbs before it is made finite, and the tense."""
        lexicon = self._lexicon
        verb = Verb.of(str(lexicon["verbs"].get(_lemma(main), "")))
        tenses = {lexicon["finite"][word] for word in said if word in lexicon["finite"]}
        word = self._words[self._number_at[main.cto - 1]]
        stem = _lemma(main)[:-2]
        own = {self._word(one) for one in [main, *modals]}
        helpers = said & lexicon["helpers"].keys() - own
        is_regular_past = word in (stem + "te", stem + "ten", stem + "ete", stem + "eten")
        if (
            not verb.base
            or len(tenses) > 1
            or len(helpers) + len(modals) > 1
            or (is_regular_past and word not in lexicon["finite"])
        ):
            raise UntranslatableError
        tense = tenses.pop() if tenses else "present"
        if helpers:
            helper = lexicon["helpers"][helpers.pop()]
            is_passive = main.args.get("ARG1", "i")[0] == "i"
            if is_passive != (helper == "be"):
                raise UntranslatableError
            return verb, [helper, verb.participle], tense
        if (
            not modals
            and word not in lexicon["finite"]
            and not word.startswith(stem[-3:], max(0, len(stem) - 3))
            and main.cto - main.cfrom == len(word)
        ):
            raise UntranslatableError  # An irregular form, whose tense is not known.
        chain = (
            [*self._entry("modals", modals[0]).split(), verb.base] if modals else verb.base.split()
        )
        likes = [one for one in self._left if self._word(one) in ("gern", "gerne")]
        if likes and (tense == "conditional" or "like" in chain):
            self._left.remove(likes[0])
            if "like" not in chain:
                chain, tense = ["would", "like", "to", verb.base], "present"
        return verb, chain, tense

    def _arguments(self, main: EP, verb: Verb, chain: list[str]) -> tuple[str | None, list[str]]:
        first, second, third = (main.args.get(role) for role in ("ARG1", "ARG2", "ARG3"))
        if _lemma(main) in self._lexicon["reflexive"]:
            own = [
                one for one in self._left if one.iv == second and self._word(one) in ("uns", "sich")
            ]
            if own:
                self._left.remove(own[0])
                second = None
        subject, direct, indirect = (self._phrase(one) for one in (first, second, third))
        if chain[0] == "let":
            for causee in self._take("causee"):
                self._phrase(causee.args.get("ARG2"))
            if direct in ("I", "we") and indirect is None:
                direct = None
        if subject is None and chain[0] == "be" and len(chain) > 1:
            subject, direct = direct, None
        direct, indirect = (_OBJECT_FORMS.get(one or "", one) for one in (direct, indirect))
        if _lemma(main) == "geben" and subject == "it" and indirect is None:
            chain[-1] = "be"
            return "there", [direct or ""]
        if verb.base == "work" and direct is not None:
            direct = f"for {direct}"
        if verb.base == "be" and self._asked == "how" and direct in (None, "how"):
            self._asked, direct = "what", None
        elif second is not None and direct is None and second[0] == "h":
            direct = self._predicative(main)
        if indirect is not None:
            indirect = indirect if verb.base == "give" else f"for {indirect}"
        parts = [indirect, direct] if verb.base == "give" else [direct, indirect]
        return subject, [one for one in parts if one]

    def _predicative(self, copula: EP) -> str | None:
        subject = [copula.args.get("ARG1")]
        if asked := self._take("wh", about=subject):
            self._asked = self._entry("questions", asked[0]).replace("how", "what")
            return None
        adjectives = self._take("a", about=subject)
        words = [self._entry("adjectives", one) for one in adjectives] + self._prepositions(subject)
        return " ".join(words) or None

    def _phrase(self, variable: str | None) -> str | None:
        if variable is None or variable[0] != "x":
            return None
        heads = [one for one in self._relations if one.iv == variable and not one.is_quantifier()]
        for time in self._times:
            if heads and time["span"][0] <= self._place(heads[0]) < time["span"][1]:
                self._times.remove(time)
                return time_phrase(time, is_bare=True)
        if len(heads) != 1 or all(one is not heads[0] for one in self._left):
            raise UntranslatableError
        head = heads[0]
        self._left = [one for one in self._left if one is not head]
        quantifiers = self._take("q", "which_q", about=[variable])
        if _kind(head) != "n":
            text = self._entry("pronouns", head)
            self._asked = (
                text if any(one.predicate == "which_q" for one in quantifiers) else self._asked
            )
            return text
        owners = [
            one.args["ARG2"]
            for one in self._left
            if one.predicate == "poss" and one.args["ARG1"] == variable
        ]
        self._take("poss", about=[variable])
        determiners = [self._entry("determiners", one) for one in quantifiers]
        after = []
        for owner in owners:
            pronouns = [one for one in self._left if one.iv == owner and one.predicate == "pron"]
            if pronouns:
                self._left.remove(pronouns[0])
                determiners.append(self._entry("possessives", pronouns[0]))
            else:
                after.append(f"of {self._phrase(owner)}")
        before = [
            one
            for one in self._left
            if _kind(one) == "a" and one.args.get("ARG1") == variable and one.label == head.label
        ]
        self._left = [one for one in self._left if all(one is not other for other in before)]
        words = [*(self._entry("adjectives", one) for one in before), self._entry("nouns", head)]
        if determiners == ["a"] and words[0][0] in "aeiou":
            determiners = ["an"]
        text = " ".join([*determiners, *words, *after, *self._prepositions([variable], head.label)])
        self._asked = (
            text if any(one.predicate == "which_q" for one in quantifiers) else self._asked
        )
        return text

    def _prepositions(
        self, about: Sequence[str | None] | None, label: str | None = None
    ) -> list[str]:
        phrases = []
        own = [
            one
            for one in self._left
            if _kind(one) == "p"
            and (about is None or one.args.get("ARG1") in about)
            and label in (None, one.label)
        ]
        for relation in own:
            if all(one is not relation for one in self._left):
                continue
            self._left = [one for one in self._left if one is not relation]
            place = self._place(relation)
            if (idiom := " ".join(self._words[place : place + 2])) in self._lexicon["idioms"]:
                self._left = [one for one in self._left if self._place(one) != place + 1]
                phrases.append(self._lexicon["idioms"][idiom])
                continue
            noun = self._phrase(relation.args.get("ARG2"))
            if noun is None:
                raise UntranslatableError
            phrases.append(
                f"{self._entry('prepositions', relation)} {_OBJECT_FORMS.get(noun, noun)}"
            )
        return phrases

    def _adverbs(self) -> tuple[list[str], list[str]]:
        fronts, ends = [], []
        for one in self._take("wh"):
            self._asked = self._entry("questions", one)
        for one in self._take("a", "deg"):
            word = self._word(one)
            if word in self._lexicon["sentence_adverbs"]:
                fronts.append(self._lexicon["sentence_adverbs"][word])
            elif word in self._lexicon["adverbs"] or word not in self._lexicon["particles"]:
                ends.append(self._entry("adverbs", one))
        return fronts, ends

    def _time_phrases(self) -> list[str]:
        return [time_phrase(time) for time in self._times]


def _lemma(relation: EP) -> str:
    return str(relation.predicate.strip("_").partition("_")[0])


def _kind(relation: EP) -> str:
    """The part of speech of a word's predicate, and else the predicate."""
    fields = relation.predicate.split("_")
    if fields[0] or len(fields) < 3:
        return str(relation.predicate)
    return str(fields[-1] if fields[2] == "x" else fields[2])
