"""Users' text stays text: in a terminal, a spreadsheet, Markdown and LaTeX. Different names stay different."""

import re

# Control characters, Unicode's line breaks and overrides of direction, and the halves of surrogate pairs.
_UNSAFE = r"\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff"
_CONTROL = re.compile(f"[{_UNSAFE}]")
# Either an unsafe character or text that looks like its code, with the backslashes before it.
_CODE = r"(?<=\\)(?=x[0189][0-9a-f]|x7f|u20[26][0-9a-f]|ud[89a-f][0-9a-f]{2})"
_IN_CSV = re.compile(rf"(?<!\\)(\\*+)(?:([{_UNSAFE}])|{_CODE})")
_IN_LINE = re.compile(rf"(?<!\\)(\\*+)(?:([{_UNSAFE}\t\n])|{_CODE})")
_FORMULA = re.compile(r"'*[=+\-@\t]")
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")
_LATEX = str.maketrans(
    {
        **{char: "\\" + char for char in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "'": r"\textquotesingle{}",
        "`": r"\textasciigrave{}",
        '"': r'\texttt{"}',
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        "±": r"$\pm$",
    }
)
_LIGATURE = re.compile(r"([-, ])(?=\1)")


def printable(message: str) -> str:
    """Spell out a message's control characters, which a terminal would obey. Tabs and line feeds stay."""
    return _CONTROL.sub(lambda match: repr(match.group())[1:-1], message)


def _code(match: re.Match[str]) -> str:
    """Double the backslashes, so that an odd number of them always begins a code, and an even number never does."""
    backslashes, char = match.groups()
    if char is None:
        return 2 * backslashes
    return 2 * backslashes + (f"\\x{ord(char):02x}" if ord(char) < 256 else f"\\u{ord(char):04x}")


def _spelt_out(name: str, unsafe: re.Pattern[str]) -> str:
    return name if name.isprintable() and "\\" not in name else unsafe.sub(_code, name)


def one_line(name: str) -> str:
    """Spell out every control character of a name. Apply it once only: its own output would be escaped again."""
    return _spelt_out(name, _IN_LINE)


def csv_text(name: str) -> str:
    """Do the same for CSV, whose quotes can hold tabs and line feeds, and mark what a spreadsheet would run."""
    text = _spelt_out(name, _IN_CSV)
    return "'" + text if _FORMULA.match(text) else text


def markdown_text(line: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", line)


def latex_text(line: str) -> str:
    return _LIGATURE.sub(r"\1{}", line.translate(_LATEX))


def latex_fallbacks(latex: str) -> list[str]:
    """Return lines that make pdfLaTeX print the code of a character that it lacks, where it would stop."""
    return [
        rf"\expandafter\providecommand\csname u8:\detokenize{{{char}}}\endcsname{{[U+{ord(char):04X}]}}%"
        for char in sorted(set(latex))
        if ord(char) > 255
    ]
