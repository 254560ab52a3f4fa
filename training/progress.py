"""How long jobs say where they are."""

from collections.abc import Callable

# Called with the stage, the steps done, the steps in all, and a note such as the latest loss.
Progress = Callable[[str, int, int, str], None]


def silent(stage: str, done: int, total: int, note: str) -> None:
    """Report nothing."""
