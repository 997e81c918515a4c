"""From the bytes of a message to records, and paths into those."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, Final

from .line_protocol import parse_lines
from .values import DecodeError, is_decimal, show

MAX_DEPTH = 32
MISSING: Final[Any] = object()


def parse_records(payload: bytes | bytearray) -> list[Any]:
    """The records in a payload of JSON, line protocol or one bare number.

    There is at least one. The last is a `DecodeError` if some lines could not be read.
    """
    try:
        text = payload.decode("utf-8-sig").strip(" \t\r\n\0")
    except UnicodeDecodeError:
        raise DecodeError("not_utf8", f"{show(bytes(payload[:20]))} is not UTF-8 text") from None
    if is_decimal(text):
        return [text]
    if text and not text.startswith(("{", "[", '"')) and text != "null":
        return parse_lines(text)
    document = parse_json(text) if text else []
    match document:
        case {"metrics": list(telegraf_batch)} if len(document) == 1:
            document = telegraf_batch
    if document in ([], {}):
        raise DecodeError("empty", "the payload is empty")
    is_batch = isinstance(document, list) and isinstance(document[0], dict)
    return document if is_batch else [document]


def parse_json(text: str) -> Any:
    try:
        document = json.loads(text)
        too_deep = text.count("{") + text.count("[") > MAX_DEPTH and _is_too_deep(document)
    except RecursionError:
        too_deep = True
    except ValueError:
        raise DecodeError("malformed", f"{show(text)} is not valid JSON") from None
    if too_deep:
        raise DecodeError("too_deep", f"the JSON nests more than {MAX_DEPTH} levels deep")
    return document


def _is_too_deep(document: Any) -> bool:
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(MAX_DEPTH):
        level = [
            child
            for node in level
            for child in (node.values() if isinstance(node, dict) else node)
            if isinstance(child, dict | list)
        ]
    return bool(level)


def split_path(path: str | None) -> tuple[str, ...]:
    return tuple(path.split(".")) if path else ()


def pick(node: Any, path: Sequence[str]) -> Any:
    """What lies at the path, or MISSING.

    In a list, a number picks one item and a key is looked up in every item.
    """
    for place, key in enumerate(path):
        if isinstance(node, dict):
            if key in node:
                node = node[key]
            elif place + 1 < len(path):  # A key may itself contain dots.
                return pick(node, (f"{key}.{path[place + 1]}", *path[place + 2 :]))
            else:
                return MISSING
        elif not isinstance(node, list):
            return MISSING
        elif key.isdecimal():
            node = node[int(key)] if int(key) < len(node) else MISSING
        else:
            items = [pick(item, path[place:]) for item in node]
            if all(item is MISSING for item in items):
                return MISSING
            return [None if item is MISSING else item for item in items]
    return node


def leaf_paths(node: Any, prefix: str = "") -> Iterator[str]:
    """The paths at which `pick` finds values, to show to someone who has missed."""
    if isinstance(node, dict):
        for key, child in node.items():
            yield from leaf_paths(child, f"{prefix}.{key}" if prefix else key)
    elif isinstance(node, list) and node and isinstance(node[0], dict):
        yield from leaf_paths(node[0], prefix)
    else:
        yield prefix
