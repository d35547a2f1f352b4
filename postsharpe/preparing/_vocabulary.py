"""The words with which tables title their columns."""

import re

# Titles under which a value is a name by itself, where `window` needs spelling out as `window=20`.
NAME_TITLE = re.compile(
    r"(strateg(y|ie)|strat|name|ticker|symbol|asset|fund|permno|gvkey|model|rule|variable|series|trial|run|id)"
    r"([ _]?(id|name|no))?",
    re.IGNORECASE,
)
DATE_TITLE = re.compile(r"(.*[ _])?(date|datetime|time|timestamp|datum|fecha|dt|ts|yyyymm(dd)?)s?", re.IGNORECASE)
INDEX_TITLE = re.compile(r"|unnamed: \d+(\.\d+)?|\.\.\.\d+", re.IGNORECASE)


def words_of(title: str) -> str:
    """Spell a title as lower-case words: `DrawdownPct` and `<DRAWDOWN_PCT>` are alike."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title))).lower()
