"""A pymodbus server that stands in for a PQube, or for any table of registers."""

import asyncio
import struct
import threading

from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from .servers import free_port

# Each quantity's address in the classic bank and, where it has one, in the PQube 3's.
PQUBE_ADDRESSES = {
    "voltage_l1": [7008],
    "frequency": [7026, 9020],
    "current_l1": [7028, 11000],
    "power": [7036, 11836],
    "apparent_power": [7038],
    "reactive_power": [7080, 11844],
    "power_factor": [7082],
}
PQUBE_VALUES = {
    "voltage_l1": 230.5,
    "frequency": 50.0,
    "current_l1": 18.25,
    "power": 4210.5,
    "apparent_power": 4300.0,
    "reactive_power": -120.0,
    "power_factor": 0.96875,
}


def float_words(value):
    """A float32 as two registers, high word first."""
    return list(struct.unpack(">2H", struct.pack(">f", value)))


class Meter:
    """Serves `registers`, a dict of address to word, from a thread. It refuses other addresses.

    `requests` lists what was asked, as (function, address, count).
    """

    def __init__(self, registers, *, unit_ids=(1,), framer=FramerType.SOCKET):
        self.port = free_port()
        self.registers = dict(registers)
        self.requests = []
        self._unit_ids = unit_ids
        self._framer = framer
        self._thread = None

    def start(self):
        ready = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve(ready)), daemon=True)
        self._thread.start()
        assert ready.wait(60), "the meter did not start"
        return self

    def stop(self):
        if self._thread is not None:
            self._request_stop()
            self._thread.join(60)
            self._thread = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    async def _serve(self, ready):
        words = [
            SimData(address, datatype=DataType.REGISTERS) for address in sorted(self.registers)
        ]
        devices = [SimDevice(id=unit, simdata=words, action=self._fill) for unit in self._unit_ids]
        server = ModbusTcpServer(devices, framer=self._framer, address=("127.0.0.1", self.port))
        await server.serve_forever(background=True)
        stopping, loop = asyncio.Event(), asyncio.get_running_loop()
        self._request_stop = lambda: loop.call_soon_threadsafe(stopping.set)
        ready.set()
        await stopping.wait()
        await server.shutdown()

    async def _fill(self, function, first_address, address, count, words, _):
        self.requests.append((function, address, count))
        for each in range(address, address + count):
            if each in self.registers:
                words[each - first_address] = self.registers[each]


class PQube(Meter):
    """`with PQube(power=100.0) as meter:`, and later `meter.set(power=200.0)`."""

    def __init__(self, *, base=7000, swap_words=False, **values):
        self._shift = base - 7000
        self._step = -1 if swap_words else 1
        super().__init__(dict.fromkeys(range(base, base + 222), 0))
        self.set(**PQUBE_VALUES | values)

    def set(self, **values):
        for name, value in values.items():
            for address in PQUBE_ADDRESSES[name]:
                words = float_words(value)[:: self._step]
                self.registers.update(dict(enumerate(words, address + self._shift)))
