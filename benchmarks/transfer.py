"""Translates BConTrasT's test rows: chrF against its own English, and model-labelled judgements.

Three sets are judged: the rows about scheduling, 100 spread over all but the first 100 of those,
and the rest. The output on the first two was read while the rules were still being changed.
A judgement holds only for the very translation that was judged. With --show, all are printed.
"""

import argparse
import json
import re
from collections import Counter
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

import common
from nltk.translate.chrf_score import corpus_chrf

import prosparse
from parsing.scheduling.transfer import translate

SCHEDULING = re.compile(
    r"termin(e|s|en)?\b|\b(uhr|morgen|wann|zeit|woche|passt)\b|(mon|diens|donners|frei|sams|sonn)tag"
    r"|mittwoch"
)
JUDGEMENTS = Path(__file__).with_name("transfer_judgements.json")


def text_of(row: dict) -> str:
    return " ".join(word["word"] for word in row["words"])


def chrf(rows: list[dict], translations: list[str | None]) -> float:
    """The mean over rows of chrF2, on 1 to 6 characters. No translation scores 0."""
    outputs = [(english or "").replace("[…]", "") for english in translations]
    return 100 * corpus_chrf([row["english"] for row in rows], outputs, beta=2)


def without_parser(result: prosparse.Result) -> str | None:
    """The flat path alone, on the same segments."""
    bare = [replace(segment, translation=None, transfer=None) for segment in result.segments]
    return replace(result, segments=translate(result.words, bare)).translation


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--show", action="store_true")
    options = parser.parse_args()
    rows = common.rows(options.data / "bcontrast/test.jsonl", 10_000)
    scheduling = [row for row in rows if SCHEDULING.search(text_of(row))]
    others = [row for row in rows if row not in scheduling[:100]]
    sets = {
        "scheduling": scheduling,
        "any topic": [others[index * len(others) // 100] for index in range(100)],
    }
    sets["the rest"] = [row for row in rows if not any(row in some for some in sets.values())]
    judged = json.loads(JUDGEMENTS.read_text(encoding="utf-8"))["judgements"]
    pipeline = prosparse.Pipeline(language="de", translate=True)
    # A row's id starts with the name of its dialogue.
    of_row = {
        row["id"]: pipeline.parse(words=text_of(row).split(), dialogue=row["id"].split(".")[0])
        for row in rows
    }
    for title, chosen in sets.items():
        results = [of_row[row["id"]] for row in chosen]
        counts: Counter[str] = Counter()
        for row, result in zip(chosen, results, strict=True):
            english = result.translation
            key = f"{row['id']} {sha256(str(english).encode()).hexdigest()[:6]}"
            verdict = "none" if english is None else judged.get(key, "not judged")
            counts[verdict] += 1
            if options.show:
                print(key, verdict, text_of(row), english, row["english"], sep=" | ")
        print(f"{title}, {len(chosen)} rows:", dict(counts.most_common()))
        print(
            f"  chrF {chrf(chosen, [result.translation for result in results]):.1f},"
            f" with no parser {chrf(chosen, list(map(without_parser, results))):.1f},"
            f" of the German itself {chrf(chosen, list(map(text_of, chosen))):.1f}"
        )


if __name__ == "__main__":
    main()
