"""Writing lines to InfluxDB."""

from collections.abc import Sequence
from contextlib import suppress

from ..influx import InfluxConnection, InfluxError, InfluxSettings
from .http import failure
from .protocol import SinkError


class InfluxSink:
    name = "influxdb"
    batch_size = 2000
    ordered = False

    def __init__(self, settings: InfluxSettings) -> None:
        self._settings = settings
        self._connection = InfluxConnection(settings)

    def send(self, items: Sequence[str]) -> None:
        settings = self._settings
        if settings.api == "v1":
            path, query = "/write", {"db": settings.database, "rp": settings.retention_policy}
        else:
            bucket = settings.bucket or settings.database
            path, query = "/api/v2/write", {"org": settings.org, "bucket": bucket}
        try:
            self._connection.post(path, query | {"precision": "s"}, "\n".join(items))
        except InfluxError as error:
            if error.status is None:
                raise SinkError(str(error)) from None
            if error.status == 404 and settings.api == "v1" and settings.create_database:
                self._create_database()
            raise failure(error.status, str(error), error.retry_after) from None

    def close(self) -> None:
        self._connection.close()

    def _create_database(self) -> None:
        name = self._settings.database.replace("\\", "\\\\").replace('"', '\\"')
        # Without the right to create it, the write's own 404 tells the operator enough.
        with suppress(InfluxError):
            self._connection.post("/query", {"q": f'CREATE DATABASE "{name}"'})
