"""How a task that waits for work is woken, and asked to stop."""

import asyncio
from contextlib import suppress


class Doorbell:
    def __init__(self) -> None:
        self._rung, self._stop = asyncio.Event(), asyncio.Event()

    @property
    def stopping(self) -> bool:
        return self._stop.is_set()

    def ring(self) -> None:
        self._rung.set()

    def stop(self) -> None:
        self._stop.set()
        self._rung.set()

    async def wait(self) -> None:
        """Until it rings. A ring since the last wait counts, so that none is missed."""
        await self._rung.wait()
        if not self.stopping:
            self._rung.clear()

    async def pause(self, seconds: float) -> None:
        """For this long, however often it rings, but not past a stop."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._stop.wait()
