"""InfluxDB line protocol, read into the shape of Telegraf's JSON so that one path serves both."""

import re
from typing import Any

from .values import DecodeError, show

# Possessive quantifiers keep the time linear, whatever the input.
_KEY = r"(?:[^\\,= \n]|\\.)++"
_VALUE = r'"(?:[^\\"]|\\.)*+"|[^", \r\n]++'
_FIELD = rf"{_KEY}=(?:{_VALUE})"
_LINE = re.compile(
    rf"(?P<name>(?:[^\\, \n]|\\.)++)(?P<tags>(?:,{_KEY}={_KEY})*+)"
    rf" ++(?P<fields>{_FIELD}(?:,{_FIELD})*+)"
    r"(?: ++(?P<timestamp>-?[0-9]{1,19}))?[ \r]*+(?:\n|\Z)"
)
_BLANK = re.compile(r"(?:\s|#[^\n]*+)*+")
_TAG_PAIR = re.compile(rf",({_KEY})=({_KEY})")
_FIELD_PAIR = re.compile(rf"({_KEY})=({_VALUE})")
_INTEGER = re.compile(r"-?[0-9]{1,20}[iu]")
_ESCAPE_IN_KEY = re.compile(r"\\([,= ])")
_ESCAPE_IN_STRING = re.compile(r'\\(["\\])')


def parse_lines(text: str) -> list[dict[str, Any] | DecodeError]:
    """A record for each good line, and then an error for the first bad one."""
    records = []
    errors: list[DecodeError] = []
    position = 0
    while (position := _skip_blank(text, position)) < len(text):
        if line := _LINE.match(text, position):
            records.append(_record(line))
            position = line.end()
            continue
        start, position = position, text.find("\n", position) + 1 or len(text)
        if not errors:
            detail = f"{show(text[start:position])} is not JSON, line protocol or a number"
            errors.append(DecodeError("malformed", detail))
    return [*records, *errors] or [DecodeError("empty", "the payload is empty")]


def _skip_blank(text: str, position: int) -> int:
    blank = _BLANK.match(text, position)
    return blank.end() if blank else position


def _record(line: re.Match[str]) -> dict[str, Any]:
    tags, fields = _TAG_PAIR.findall(line["tags"]), _FIELD_PAIR.findall(line["fields"])
    record: dict[str, Any] = {
        "name": _unescape(line["name"]),
        "tags": {_unescape(key): _unescape(value) for key, value in tags},
        "fields": {_unescape(key): _field_value(value) for key, value in fields},
    }
    if line["timestamp"]:
        record["timestamp"] = int(line["timestamp"])
    return record


def _unescape(key: str) -> str:
    return _ESCAPE_IN_KEY.sub(r"\1", key) if "\\" in key else key


def _field_value(text: str) -> str:
    """Numbers stay text until a signal asks for one."""
    if text.startswith('"'):
        return _ESCAPE_IN_STRING.sub(r"\1", text[1:-1])
    return text[:-1] if _INTEGER.fullmatch(text) else text
