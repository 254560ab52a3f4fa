"""What a grammar is made of, whichever notation it was written in."""

from parsing.compiled import prefer_compiled

prefer_compiled(__path__)
