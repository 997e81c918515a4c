"""Putting styles, scripts and data into one file."""

import base64
import html
import json
import re
import zlib
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from ....models import Array
from ...web import locations

_STATIC = Path(__file__).with_name("static")
_STYLES = (locations.STATIC / "page.css", _STATIC / "report.css")
_IMPORT = re.compile(r'^import \{[^}]*\} from "(.+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)


def write_page(
    path: Path, kind: str, title: str, data: dict[str, Any], plotly_url: str | None = None
) -> None:
    """`kind` names a folder of `static`. With `plotly_url`, many pages can share one plotly.js."""
    if plotly_url:
        plotly = f'<script src="{html.escape(plotly_url)}"></script>'
    else:
        plotly = f"<script>{_read(locations.plotly_file())}</script>"
    page = Template(_read(_STATIC / "frame.html")).substitute(
        title=html.escape(title),
        style="\n".join(map(_read, _STYLES)),
        body=_read(_STATIC / kind / "body.html"),
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        plotly=plotly,
        script=_bundle(_STATIC / kind / "main.js", set()),
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def pack(values: Array, bits: int | None = None) -> dict[str, Any]:
    """An array for `report.js` to unpack: exact, or rounded to so many significant bits."""
    if bits is None:
        numbers = values.astype("<f8")
    else:
        fraction, exponent = np.frexp(values)
        numbers = np.ldexp(np.round(fraction * 2**bits), exponent - bits).astype("<f4")
    # All first bytes, then all second bytes: neighbours differ little, so that packs far better.
    planes = numbers.reshape(-1, 1).view(np.uint8).T
    packed = base64.b64encode(zlib.compress(planes.tobytes(), 3)).decode()
    return {"packed": packed, "width": numbers.itemsize}


def _bundle(module: Path, included: set[Path]) -> str:
    """A module after all that it imports, because a browser loads no modules from a file."""
    if (module := module.resolve()) in included:
        return ""
    included.add(module)
    source = _read(module)
    imported = [_bundle(module.parent / name, included) for name in _IMPORT.findall(source)]
    return "\n".join([*imported, _EXPORT.sub("", _IMPORT.sub("", source))])


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")
