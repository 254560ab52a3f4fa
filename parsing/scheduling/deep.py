"""Deep transfer: from the meaning of a German clause to an English one.

Every relation must find a place in the English, or there is no translation. Times are written
from their structured values, so that none can change.
"""

from collections.abc import Sequence
from typing import NamedTuple

from delphin.mrs import EP

from parsing.scheduling.domain import Domain
from parsing.scheduling.english import Verb, finite, time_phrase
from parsing.scheduling.phrases import Phrases, as_object
from parsing.scheduling.relations import Relations, UntranslatableError, lemma_of
from parsing.scheduling.times import Time

# Nobody is told to do these.
_STATES = ("be", "have", "need", "work", "want", "would like", "prefer", "sound")
_CAUSEES = {"uns": "us", "mich": "me"}


class _Verbs(NamedTuple):
    """`chain` is the English verbs before the first is made finite."""

    main: Verb
    chain: list[str]
    tense: str


class Transfer:
    """`words` are the turn's, and `own` the numbers of those that are to be translated."""

    def __init__(
        self,
        mrs: str,
        words: Sequence[str],
        own: Sequence[int],
        times: Sequence[Time],
        lexicon: Domain,
    ) -> None:
        in_times = {index for time in times for index in range(*time["span"])}
        numbers = [index for index in own if index not in in_times]
        self._lexicon = lexicon
        self._said = {words[index] for index in numbers}
        self._first = next((i for i in own if words[i] not in lexicon["particles"]), own[0])
        self._has_topic = any(words[i] == "dann" for i in own if i < self._first)
        self._relations = Relations(mrs, words, numbers)
        self._phrases = Phrases(self._relations, times, lexicon)

    def clause(self, is_question: bool) -> tuple[str, bool]:
        """The English, and whether it is a question."""
        relations, phrases = self._relations, self._phrases
        found = relations.take("v")
        modals = [one for one in found if one.args.get("ARG1", "")[:1] == "h"]
        mains = [one for one in found if one.args.get("ARG1", "")[:1] != "h"]
        # "als" opens a subordinate clause, and has no relation of its own.
        if len(mains) != 1 or "als" in self._said:
            raise UntranslatableError
        verbs = self._verbs(mains[0], modals)
        subject, ends = self._arguments(mains[0], verbs)
        fronts, adverbs = phrases.adverbs()
        ends += [*phrases.prepositional(), *adverbs, *map(time_phrase, phrases.times)]
        negation = ["not"] * len(relations.take("neg"))
        if relations.left or len(negation) > 1:
            raise UntranslatableError
        is_verb_first = relations.words[self._first] in self._lexicon["finite"]
        is_verb_first |= self._first in map(relations.place, found)
        request = self._request(subject, verbs, is_verb_first, is_question)
        if request is not None:
            if negation or phrases.asked:
                raise UntranslatableError
            return " ".join([*fronts, *request, *ends]), False
        if subject is None:
            # The topic was left out, as in "passt mir gut".
            if is_question or phrases.times or verbs.main.base not in ("work", "sound"):
                raise UntranslatableError
            subject, is_verb_first = "that", False
        is_verb_first &= not self._has_topic
        is_moved = phrases.asked is not None and phrases.asked != subject
        if is_moved:
            fronts, ends = (
                [phrases.asked or ""],
                [one for one in ends + fronts if one != phrases.asked],
            )
            if any(fronts[0] in one for one in ends):
                raise UntranslatableError
        inverts = is_moved or is_verb_first
        is_plural = phrases.is_plural(ends[0] if subject == "there" else subject)
        first, *rest = finite(
            verbs.chain, verbs.main, subject, verbs.tense, is_plural, inverts or bool(negation)
        )
        core = [first, subject] if inverts else [subject, first]
        text = " ".join([*fronts, *core, *negation, *rest, *ends]).replace("can not", "cannot")
        please = ", please" if "bitte" in self._said else ""
        return text + please, is_question or inverts or phrases.asked is not None

    def _request(
        self, subject: str | None, verbs: _Verbs, is_verb_first: bool, is_question: bool
    ) -> list[str] | None:
        """The verbs of an imperative, if the clause is one."""
        main, chain, tense = verbs
        if chain[0] == "let":
            causees = [english for word, english in _CAUSEES.items() if word in self._said]
            if len(causees) != 1:
                raise UntranslatableError
            return ["let", *causees, *chain[1:]]
        is_urged = self._said & {"bitte", "doch"} or (is_verb_first and not is_question)
        if not is_urged or chain != [main.base] or tense != "present" or main.base in _STATES:
            return None
        if subject == "we":
            return ["let us", main.base]
        return ["please", main.base] if subject == "you" and is_verb_first else None

    def _verbs(self, main: EP, modals: list[EP]) -> _Verbs:
        """The grammar has no tense, so that is read off the forms."""
        lexicon, relations = self._lexicon, self._relations
        if lemma_of(main) not in lexicon["verbs"]:
            raise UntranslatableError
        verb = Verb.of(lexicon["verbs"][lemma_of(main)])
        tenses = {lexicon["finite"][word] for word in self._said & lexicon["finite"].keys()}
        own = {relations.word(one) for one in [main, *modals]}
        helpers = (self._said & lexicon["helpers"].keys()) - own
        if len(tenses) > 1 or len(helpers) + len(modals) > 1:
            raise UntranslatableError
        tense = tenses.pop() if tenses else "present"
        if helpers:
            helper = lexicon["helpers"][helpers.pop()]
            is_passive = main.args.get("ARG1", "i")[0] == "i"
            if is_passive != (helper == "be"):
                raise UntranslatableError
            return _Verbs(verb, [helper, verb.participle], tense)
        if not modals and not self._has_known_tense(main):
            raise UntranslatableError
        chain = self._phrases.entry("modals", modals[0]).split() if modals else []
        chain += verb.base.split()
        is_wish = tense == "conditional" or "like" in chain
        if is_wish and relations.take_if(lambda one: lemma_of(one) in ("gern", "gerne")):
            chain = chain if "like" in chain else ["would", "like", "to", verb.base]
            tense = "present"
        return _Verbs(verb, chain, tense)

    def _has_known_tense(self, verb: EP) -> bool:
        """Whether it is a listed form, or a regular present."""
        word, stem = self._relations.word(verb), lemma_of(verb).removesuffix("en")
        endings = ("e", "en", "t", "et", "st")
        is_present = any(word.endswith(one) and stem.endswith(word[: -len(one)]) for one in endings)
        return word in self._lexicon["finite"] or is_present

    def _arguments(self, main: EP, verbs: _Verbs) -> tuple[str | None, list[str]]:
        """The subject, and what follows the verb."""
        relations, phrases, chain = self._relations, self._phrases, verbs.chain
        first, second, third = (main.args.get(role) for role in ("ARG1", "ARG2", "ARG3"))
        if lemma_of(main) in self._lexicon["reflexive"] and relations.take_if(
            lambda one: one.iv == second and relations.word(one) in ("uns", "sich")
        ):
            second = None
        subject, direct, indirect = (phrases.nominal(one) for one in (first, second, third))
        if chain[0] == "let":
            for causee in relations.take("causee"):
                phrases.nominal(causee.args.get("ARG2"))
            direct, indirect = (None if one in ("I", "we") else one for one in (direct, indirect))
        if subject is None and chain[0] == "be" and len(chain) > 1:
            subject, direct = direct, None
        if verbs.main.base == "be":
            if direct in ("that", "this", "it"):
                subject, direct = direct, subject
            direct = direct or self._predicate(first, verbs)
            if direct is None and subject in ("I", "we", "you"):
                raise UntranslatableError
        direct, indirect = as_object(direct), as_object(indirect)
        if lemma_of(main) == "geben" and subject == "it" and direct and not indirect:
            chain[-1] = "be"
            return "there", [direct]
        if verbs.main.base == "give":
            return subject, [one for one in (indirect, direct) if one]
        if verbs.main.base == "work":
            direct = direct and f"for {direct}"
        return subject, [one for one in (direct, indirect and f"for {indirect}") if one]

    def _predicate(self, subject: str | None, verbs: _Verbs) -> str | None:
        """What "sein" says of its subject. The grammar may have taken it for an adverb."""
        relations, phrases = self._relations, self._phrases
        if asked := relations.take("wh"):
            if verbs.tense != "present":
                raise UntranslatableError
            phrases.asked = phrases.entry("questions", asked[0]).replace("how", "what")
            return None
        adjectives = relations.take_if(lambda one: lemma_of(one) in self._lexicon["adjectives"])
        words = [phrases.entry("adjectives", one) for one in adjectives]
        words += phrases.prepositional(subject)
        idioms = set(self._lexicon["idioms"].values()) - {"all right"}
        if set(words) <= idioms and (words or not phrases.times):
            raise UntranslatableError
        return " ".join(words) or None
