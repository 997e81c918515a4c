"""Listening, logins, and an orderly stop."""

import asyncio
import hmac
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from amqtt.adapters import BufferReader
from amqtt.errors import AMQTTError, CodecError, MQTTError, NoDataError
from amqtt.mqtt.connack import NOT_AUTHORIZED, UNACCEPTABLE_PROTOCOL_VERSION, ConnackPacket
from amqtt.mqtt.connect import ConnectPayload, ConnectVariableHeader
from amqtt.mqtt.packet import MQTTFixedHeader

from ..errors import InputError
from ..mqtt import MqttSettings, tls_context
from .mended import MendedBroker, PacedReader

_LOGIN_S = 10
_LINGER_S = 1
_MQTT_311 = 4


@asynccontextmanager
async def embedded_broker(settings: MqttSettings) -> AsyncIterator[None]:
    """Serve MQTT 3.1.1 on `host` and `port`. It keeps no queue for clients that are away."""
    # amqtt logs a traceback for every client that goes away, and payloads with it.
    for library in ("amqtt", "transitions"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    broker = MendedBroker()
    clients: dict[asyncio.StreamWriter, asyncio.Task[None]] = {}

    async def serve(stream: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        reader = PacedReader(stream, settings.max_packet_bytes)
        try:
            with suppress(AMQTTError, CodecError, MQTTError, NoDataError, OSError, EOFError):
                if refusal := await _check_login(reader, settings):
                    writer.write(ConnackPacket.build(0, refusal).to_bytes())
                else:
                    await broker.serve(reader, writer)
        finally:
            writer.close()
            del clients[writer]

    def accept(stream: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        # amqtt never drops a silent client, so each device that loses power would leave a socket.
        writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        clients[writer] = asyncio.create_task(serve(stream, writer))

    context = tls_context(settings, server=True) if settings.tls else None
    try:
        server = await asyncio.start_server(
            accept, settings.host, settings.port, ssl=context, start_serving=False
        )
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"the embedded broker cannot listen on {settings.host}:{settings.port} "
            f"({str(error).rpartition(': ')[2]}); change host or port under [mqtt], "
            "or set embedded = false to use a broker that is already there"
        ) from None
    await broker.start()
    await server.start_serving()
    try:
        yield
    finally:
        server.close()
        if clients:  # amqtt acknowledges a message before it has passed it on.
            await asyncio.wait(clients.values(), timeout=_LINGER_S)
        for writer in clients:
            writer.transport.abort()
        if clients:
            await asyncio.wait(clients.values(), timeout=2)
        await broker.shutdown()


async def _check_login(reader: PacedReader, settings: MqttSettings) -> int:
    """The code with which to refuse a client, or 0.

    amqtt's own check comes too late: by then a stranger has displaced the client of the same id.
    """
    async with asyncio.timeout(_LOGIN_S):
        packet = BufferReader(await reader.peek())
    first = await MQTTFixedHeader.from_stream(packet)
    if first is None:
        raise EOFError
    header = await ConnectVariableHeader.from_stream(packet, first)
    if header.proto_level != _MQTT_311:
        return UNACCEPTABLE_PROTOCOL_VERSION
    login = await ConnectPayload.from_stream(packet, first, header)
    if settings.password is None:
        return 0
    given = f"{login.username or ''}\0{login.password or ''}"
    wanted = f"{settings.username}\0{settings.password.get_secret_value()}"
    return 0 if hmac.compare_digest(given.encode(), wanted.encode()) else NOT_AUTHORIZED
