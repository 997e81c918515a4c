"""A fault that may last: logged when it begins and when it ends, and not in between."""

import logging

log = logging.getLogger(__name__)


class Trouble:
    def __init__(self, subject: str) -> None:
        self.subject = subject
        self.problem: str | None = None

    def begin(self, problem: str, bug: BaseException | None = None) -> None:
        """`bug` is an error that nobody foresaw, whose traceback is worth logging."""
        if self.problem is None:
            log.error("Trouble with %s: %s", self.subject, problem, exc_info=bug)
        self.problem = problem

    def end(self) -> None:
        if self.problem is not None:
            log.info("The trouble with %s is over", self.subject)
        self.problem = None
