"""A trigram estimated from sentences, in the ARPA format that recognisers read."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from speechdata.rescoring import SENTENCE_END, SENTENCE_START

_ORDER = 3


def estimate(sentences: Iterable[Sequence[str]], vocabulary: Iterable[str], escape: float) -> str:
    """Each history leaves at least `escape` of its probability to the order below, and more if it
    was seen with many different words (Witten-Bell)."""
    counts: list[Counter[tuple[str, ...]]] = [Counter() for _ in range(_ORDER)]
    counts[0].update((word,) for word in [*vocabulary, SENTENCE_START, SENTENCE_END])
    for sentence in sentences:
        tokens = [SENTENCE_START, *sentence, SENTENCE_END]
        for length, own in enumerate(counts, 1):
            own.update(zip(*(tokens[offset:] for offset in range(length)), strict=False))

    total = counts[0].total()
    probabilities = {gram: count / total for gram, count in counts[0].items()}
    leftovers: dict[tuple[str, ...], float] = {}
    for own in counts[1:]:
        totals: Counter[tuple[str, ...]] = Counter()
        for gram, count in own.items():
            totals[gram[:-1]] += count
        for history, kinds in Counter(gram[:-1] for gram in own).items():
            leftovers[history] = max(escape, kinds / (kinds + totals[history]))
        for gram, count in own.items():
            leftover = leftovers[gram[:-1]]
            probabilities[gram] = (1 - leftover) * count / totals[
                gram[:-1]
            ] + leftover * probabilities[gram[1:]]

    orders = [own for own in counts if own]
    lines = ["\\data\\", *(f"ngram {length}={len(own)}" for length, own in enumerate(orders, 1))]
    for length, own in enumerate(orders, 1):
        lines += ["", f"\\{length}-grams:"]
        for gram in sorted(own):
            backoff = f" {math.log10(leftovers.get(gram, 1)):.4f}" if length < len(orders) else ""
            lines.append(f"{math.log10(probabilities[gram]):.4f} {' '.join(gram)}{backoff}")
    return "\n".join([*lines, "", "\\end\\", ""])
