"""A generalised LR (Tomita) parser for lattices, which unifies features as it reduces."""

from parsing.compiled import prefer_compiled

prefer_compiled(__path__)
