"""The ways in which a stamp is written.

A file has many stamps but few shapes: with every digit set to 0, `2026-06-21 12:00` becomes
`0000-00-00 00:00`. Each shape is matched once, and tells where the fields of all its stamps stand.
"""

import re
from functools import lru_cache

_MONTH_NAMES = (
    "january enero",
    "february febrero",
    "march marzo",
    "april abril",
    "may mayo",
    "june junio",
    "july julio",
    "august agosto",
    "september septiembre setiembre sept",
    "october octubre",
    "november noviembre",
    "december diciembre",
)
MONTHS = {
    spelling: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
}
MAX_CHARS = 64

_NAME = rf"(?P<name>{'|'.join(MONTHS)})\.?"
_GAP = r"(?:[-/., ]{0,2}| de )"
_DATES = (
    r"(?P<year>0000)[-/.年] ?(?P<month>00?)[-/.月] ?(?P<day>00?)[.日]?",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    r"(?P<serial>00000)",
    # The order of these three is settled for the file as a whole.
    r"(?P<first>00?)[-/.] ?(?P<second>00?)[-/.] ?(?P<year>0000|00)\.?",
    rf"(?P<day>00?){_GAP}{_NAME}{_GAP}(?P<year>0000|00)",
    rf"{_NAME}{_GAP}(?P<day>00?)[-/, ]{{1,2}}(?P<year>0000|00)",
    rf"(?P<year>0000){_GAP}{_NAME}{_GAP}(?P<day>00?)",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
# 12:00, 12h00, 12.00.00, 1200, or the hour alone before AM or PM. 12.50 may be half past twelve.
_CLOCK = (
    r"(?P<hour>00|0(?!0))"
    r"(?:(?:[:h]|\.(?=00\.)|(?<=00))(?P<minute>00)"
    r"(?:[:.]?(?P<seconds>00)(?:[.,](?P<fraction>0+))?)?|(?=\s?[ap]))"
    r"(?:\s?(?P<half>[ap])\.?(?:\s?m\.?)?)?"
)
_ZONE = (
    r"(?:\s?(?P<zone>z|[a-z]{3,5})?"
    r"(?:(?P<sign>[-+])(?P<zone_hours>00?)(?::?(?P<zone_minutes>00))?(?: utc|\[[^]]+\])?)?)"
)
# A date cell of a spreadsheet may carry a midnight of its own before the time column's clock.
_JOIN = r"(?: 00?:00(?::00)?(?:\s?am)?, |[T\s_,-]{1,4})"
_NUMBER = r"(?P<number>0+(?:[.,]0*)?(?:e[-+]?0+)?)"
_FORMS = (
    _NUMBER,
    *(rf"{_WEEKDAY}{date}(?:{_JOIN}{_CLOCK}{_ZONE})?" for date in _DATES),
    *(rf"{_CLOCK},? {date}" for date in _DATES),
)
TO_SHAPE = str.maketrans("123456789\n", "000000000 ")


@lru_cache(maxsize=1024)
def match_stamp(shape: str) -> re.Match[str] | None:
    if len(shape) > MAX_CHARS:
        return None
    matches = (re.fullmatch(rf"\s*{form}\s*", shape, re.IGNORECASE) for form in _FORMS)
    return next(filter(None, matches), None)


def is_clock(text: str) -> bool:
    """Whether `text` is a time of day, such as 13:05 or 1:05p."""
    shape = text.strip().translate(TO_SHAPE)
    is_number = re.fullmatch(_NUMBER, shape)
    return not is_number and bool(re.fullmatch(_CLOCK + _ZONE, shape, re.IGNORECASE))
