"""Scripts that print binary formats as lines of JSON, each in a process of its own.

A damaged file can make a compiled decoder abort, or ask for all the memory there is.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ....errors import InputError

_MAX_MEMORY = 2**31


class Decoder:
    def __init__(self, process: subprocess.Popen[bytes], damage: str) -> None:
        self._process, self._damage = process, damage

    def ask(self, request: object) -> None:
        assert self._process.stdin is not None
        with suppress(BrokenPipeError), self._process.stdin as pipe:  # `messages` tells of a crash.
            pipe.write(json.dumps(request).encode())

    def messages(self) -> Iterator[Any]:
        for line in self._process.stdout or ():
            if line.endswith(b"\n"):
                yield json.loads(line)
        if self._process.wait():
            raise InputError(self._damage)


@contextmanager
def run_decoder(name: str, path: Path, damage: str) -> Iterator[Decoder]:
    """`damage` is the message for a file on which the script fails."""
    command = [
        sys.executable,
        "-P",
        str(Path(__file__).with_name(f"{name}.py")),
        str(path),
        str(_MAX_MEMORY),
    ]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as process:
        try:
            yield Decoder(process, damage)
        finally:
            process.kill()
