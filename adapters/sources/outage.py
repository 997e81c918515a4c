"""A source's trouble, said once when it begins and once when it ends."""

import logging
import os
import ssl

log = logging.getLogger(__name__)


class SourceError(Exception):
    """The broker or device is out of reach. The message is for people, and free of secrets."""


class Outage:
    def __init__(self, source: str) -> None:
        self._source = source
        self.problem: str | None = None

    def begin(self, problem: str) -> None:
        if self.problem is None:
            log.warning("%s: %s", self._source, problem)
        self.problem = problem

    def end(self) -> None:
        if self.problem is not None:
            log.info("%s works again", self._source)
        self.problem = None


def explain(error: Exception) -> str:
    """Why a connection could not be made."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); check ca_file and host"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason}); check tls and port"
    if isinstance(error, TimeoutError):
        return "no answer in time; check host and port"
    if isinstance(error, OSError) and error.errno:
        cause = os.strerror(error.errno) if error.errno > 0 else error.strerror
        return f"cannot connect ({cause}); check host and port"
    return f"cannot connect ({type(error).__name__}); check host and port"
