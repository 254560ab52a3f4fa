"""`--clean` on the model-written sentences of corrections.tsv, in which [brackets] are to go.

A sentence with no brackets looks like a correction and is none, or has a number or a negation that
must stay. All were written before any output on them was seen, and only "dev" was tuned on.
"""

import argparse
import csv
import re
from collections import Counter
from pathlib import Path

import common  # noqa: F401 (it limits the threads, and must come before numpy)

import prosparse
from speechdata.formats import transcript

SENTENCES = Path(__file__).with_name("corrections.tsv")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", default="test")
    parser.add_argument("--stage", default="parse")
    parser.add_argument("--show", action="store_true", help="print every sentence")
    options = parser.parse_args()
    with SENTENCES.open(encoding="utf-8") as lines:
        rows = [row for row in csv.DictReader(lines, delimiter="\t") if row["part"] == options.part]
    run = {code: getattr(prosparse.Pipeline(language=code), options.stage) for code in ("en", "de")}
    right, total = Counter(), Counter()
    for row in rows:
        spoken = row["spoken"]
        result = run[row["language"]](words=re.sub(r"[][]", "", spoken).split())
        text = transcript.write([result], clean=True).strip()
        is_right = (
            re.sub(r"[,.?]", "", text).lower().split() == re.sub(r"\[.*?]", "", spoken).split()
        )
        group = row["language"], "corrections" if "[" in spoken else "look-alikes"
        right[group] += is_right
        total[group] += 1
        if options.show:
            print("right" if is_right else "WRONG", spoken, " ".join(text.split()), sep=" | ")
    for group, count in total.items():
        print(*group, f"{right[group]} of {count}")


if __name__ == "__main__":
    main()
