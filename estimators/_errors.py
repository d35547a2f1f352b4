"""The project's exceptions, and the spelling hint their messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class PostsharpeError(Exception):
    """Root of every error that postsharpe raises on purpose. The message gives the cause and the remedy."""


class InputError(PostsharpeError, ValueError):
    """An argument or a file cannot be used as given."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that names the choice nearest to `word`, if any is near, and lists them all."""
    names = list(choices)
    near = get_close_matches(word.lower(), names, n=1, cutoff=0.5)
    hint = f"Did you mean {near[0]!r}? " if near else ""
    return f"{hint}Choose from: {', '.join(names)}."
