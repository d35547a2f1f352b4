"""Lengths of time, as people type and read them."""

import math
import re

_UNITS = {"d": 86_400, "h": 3_600, "min": 60, "s": 1}
_NUMBER = r"\d+\.?\d*|\.\d+"
_PART = rf"({_NUMBER}) *(days?|d|hours?|hrs?|h|minutes?|mins?|m|seconds?|secs?|s) *"


def seconds_in(duration: object) -> float:
    """Read a number of seconds, or text such as "90s", "10m" or "1h30m". Raise ValueError with what to write."""
    text, seconds = str(duration).strip().lower(), 0.0
    if re.fullmatch(rf"({_NUMBER})(e-?\d+)?", text):
        seconds = float(text)
    elif re.fullmatch(f"({_PART})+", text):
        by_letter = {unit[0]: length for unit, length in _UNITS.items()}
        seconds = sum(float(number) * by_letter[unit[0]] for number, unit in re.findall(_PART, text))
    if not 0 < seconds < math.inf:
        raise ValueError(f"{duration!r:.60} is no length of time. Write one such as 90s, 10m or 1h30m.")
    return seconds


def roughly(seconds: float) -> str:
    """Spell a time in the largest unit of which it holds two."""
    unit = next((unit for unit, length in _UNITS.items() if seconds >= 2 * length), "s")
    return f"{max(1, round(seconds / _UNITS[unit])):,} {'days' if unit == 'd' else unit}"
