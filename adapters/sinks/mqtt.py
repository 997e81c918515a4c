"""Publishing JSON to the broker, and telling there whether the daemon is up."""

import json
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, ConnectFlags, MQTTMessageInfo
from paho.mqtt.reasoncodes import ReasonCode

from ..connections import explain_failure
from ..mqtt import KEEPALIVE_S, MqttSettings, make_client
from .protocol import SinkError

_CONNECT_S, _ACKNOWLEDGE_S, _FAREWELL_S = 5, 30, 2
_LEVEL_ESCAPES = str.maketrans({character: f"%{ord(character):02X}" for character in "%/+#"})


def topic_level(name: str) -> str:
    """A name as one level of a topic. Different names stay different."""
    return name.translate(_LEVEL_ESCAPES)


def message(topic: str, payload: object, *, retain: bool) -> str:
    """An item for `MqttSink`."""
    return _compact([topic, retain, payload])


class MqttSink:
    """Stays connected from its creation to `close`, so that the status holds between sends.

    `announcements` are retained anew on each connection, since a broker may forget them.
    """

    name = "mqtt"
    batch_size = 100
    ordered = True  # The last one sent is the one retained.

    def __init__(
        self,
        settings: MqttSettings,
        client_id: str,
        status_topic: str,
        announcements: Mapping[str, object],
    ) -> None:
        self._status_topic, self._announcements = status_topic, announcements
        self._connected = threading.Event()
        self._closing = False
        self._problem = "the broker does not answer; check host, port and tls"
        self._client = client = make_client(settings, client_id)
        client.on_connect = self._on_connect
        client.on_connect_fail = self._on_connect_fail
        client.on_disconnect = self._on_disconnect
        client.will_set(status_topic, "offline", qos=1, retain=True)
        client.reconnect_delay_set(max_delay=KEEPALIVE_S)
        client.connect_async(settings.connect_host, settings.port, KEEPALIVE_S)
        client.loop_start()

    def send(self, items: Sequence[str]) -> None:
        if not self._connected.wait(_CONNECT_S):
            self._client.loop_start()  # Does nothing, unless an answer that is not MQTT ended it.
            raise SinkError(self._problem)
        receipts = [
            self._client.publish(topic, _compact(payload), qos=1, retain=retain)
            for topic, retain, payload in map(json.loads, items)
        ]
        for receipt in receipts:
            self._await(receipt, _ACKNOWLEDGE_S)

    def close(self) -> None:
        self._closing = True
        if self._connected.is_set():
            # An orderly disconnect cancels the last will.
            with suppress(SinkError):
                self._await(self._set_status("offline"), _FAREWELL_S)
        self._client.disconnect()
        self._client.loop_stop()

    def _set_status(self, status: str) -> MQTTMessageInfo:
        return self._client.publish(self._status_topic, status, qos=1, retain=True)

    def _await(self, receipt: MQTTMessageInfo, timeout_s: float) -> None:
        deadline = time.monotonic() + timeout_s
        with suppress(RuntimeError):  # paho's way to say that there was no connection.
            while self._connected.is_set() and time.monotonic() < deadline:
                receipt.wait_for_publish(0.2)
                if receipt.is_published():
                    return
        raise SinkError("the broker did not acknowledge a message")

    def _on_connect(
        self, client: Client, _: Any, __: ConnectFlags, code: ReasonCode, *___: Any
    ) -> None:
        if code.is_failure:
            self._problem = f"the broker refuses us ({code}); check username and password"
        elif not self._closing:
            self._set_status("online")
            for topic, payload in self._announcements.items():
                client.publish(topic, _compact(payload), qos=1, retain=True)
            self._connected.set()

    def _on_connect_fail(self, *_: Any) -> None:
        # paho passes no cause, but calls this while it handles one.
        if isinstance(error := sys.exception(), Exception):
            self._problem = explain_failure(error)

    def _on_disconnect(self, *_: Any) -> None:
        if self._connected.is_set():
            self._problem = "the connection to the broker was lost"
        self._connected.clear()


def _compact(document: object) -> str:
    return json.dumps(document, separators=(",", ":"))
