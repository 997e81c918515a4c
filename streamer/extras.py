"""Optional dependencies."""

from importlib.util import find_spec

from ..adapters.errors import InputError


def require_extra(extra: str, module: str) -> None:
    """Raise an error with the install command, unless `module` can be imported."""
    if find_spec(module) is None:
        raise InputError(
            f"this needs the {extra} extra; in tickcast's folder, run: pip install '.[{extra}]'"
        )
