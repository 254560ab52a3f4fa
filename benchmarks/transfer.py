"""Translates 100 scheduling utterances, and counts the model-labelled judgements of them.

A judgement holds only for the very translation that was judged. With --show, all are printed.
"""

import argparse
import json
import re
from collections import Counter
from hashlib import sha256
from pathlib import Path

import common

import prosparse

SCHEDULING = re.compile(
    r"termin(e|s|en)?\b|\b(uhr|morgen|wann|zeit|woche|passt)\b|(mon|diens|donners|frei|sams|sonn)tag"
    r"|mittwoch"
)
JUDGEMENTS = Path(__file__).with_name("transfer_judgements.json")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--show", action="store_true")
    options = parser.parse_args()
    rows = common.rows(options.data / "bcontrast/test.jsonl", 10_000)
    texts = {row["id"]: [word["word"] for word in row["words"]] for row in rows}
    chosen = [name for name, words in texts.items() if SCHEDULING.search(" ".join(words))][:100]
    judged = json.loads(JUDGEMENTS.read_text(encoding="utf-8"))["judgements"]
    pipeline = prosparse.Pipeline(language="de", translate=True)
    counts: Counter[str] = Counter()
    for name in chosen:
        english = pipeline.parse(words=texts[name]).translation
        key = f"{name} {sha256(str(english).encode()).hexdigest()[:6]}"
        verdict = "none" if english is None else judged.get(key, "not judged")
        counts[verdict] += 1
        if options.show:
            print(key, verdict, " ".join(texts[name]), english, sep=" | ")
    print(f"of {len(chosen)}:", dict(counts.most_common()))


if __name__ == "__main__":
    main()
