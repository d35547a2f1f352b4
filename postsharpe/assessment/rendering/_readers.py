"""Words for the page's reader, who never ran the command: no flags, and no whole paths."""

import os
import re
from collections.abc import Sequence
from pathlib import PurePath

# Quoted text is the user's. A clause ends at punctuation that a space follows.
_QUOTED = r"""(?<!\w)'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_CLAUSE = re.compile(rf"(?:{_QUOTED}|.)+?(?:[.:;] |$)", re.DOTALL)
_HINT = re.compile(rf"({_QUOTED})| \(--[a-z][^()]*\)")
_FLAG = re.compile(rf"({_QUOTED})|(?<![^\s(])--([a-z]+(?:-[a-z]+)*)")
_SEVERAL_FILES = re.compile(r"([\d,]+ files in )?(.*)", re.DOTALL)


def _in_words(clause: str) -> str:
    return _FLAG.sub(lambda found: found[1] or f"the setting “{found[2].replace('-', ' ')}”", clause)


def without_flags(message: str) -> str:
    """Leave out what a message says to type: hints in brackets, and each sentence from a clause with a flag onwards.

    The first clause says what was found, so it stays, and names any flag in words.
    """
    first, *later = _CLAUSE.findall(_HINT.sub(lambda found: found[1] or "", message)) or [""]
    text, skipping = _in_words(first), False
    for clause in later:
        skipping = skipping or _in_words(clause) != clause
        text = text.rstrip(".:; ") + ". " if skipping else text + clause
        skipping = skipping and not clause.endswith(". ")
    return (text[0].upper() + text[1:] if first.startswith("--") else text).strip()


def _last_parts(source: str, count: int) -> str:
    """Cut a path to its last parts. A team's name, such as "Long/Short", is no path."""
    lead, path = _SEVERAL_FILES.findall(source)[0]
    is_path = lead or os.path.isabs(path) or PurePath(path).suffix or os.path.isdir(os.path.expanduser(path))
    return lead + "/".join(PurePath(path).parts[-count:]) if is_path and PurePath(path).name else source


def short_names(sources: Sequence[str]) -> list[str]:
    """Name each file by itself, or with as few of its folders as tell the teams apart."""
    for count in range(1, max(len(PurePath(source).parts) for source in sources)):
        names = [_last_parts(source, count) for source in sources]
        if len(set(names)) == len(set(sources)):
            return names
    return list(sources)
