"""OSI topologies, and a peer on the wire whose encoder shares no code with the agent's."""

import dataclasses
import itertools
import re
import select
import socket
import struct
import time

ALL_ES = bytes.fromhex("09002b000004")
ALL_IS = bytes.fromhex("09002b000005")
LLC = b"\xfe\xfe\x03"
ERROR, DATA, ECHO_REQUEST, ECHO_RESPONSE = 0x01, 0x1C, 0x1E, 0x1F
SEGMENTABLE, MORE, REPORT = 0x80, 0x40, 0x20
ESH, ISH, REDIRECT = 2, 4, 6
REASON, QUALITY, SECURITY, SOURCE_ROUTE, RECORD_ROUTE, PADDING, PRIORITY = \
    0xC1, 0xC3, 0xC5, 0xC8, 0xCB, 0xCC, 0xCD
INTERVAL = 0xC6
ETH_P_ALL = 3
JUMBO = 0x8870


def nsap(system, area=1, selector=0):
    """Such as 49.0001.0000.0000.0002.00."""
    return f"49.{area:04x}.0000.{system >> 16:04x}.{system & 0xFFFF:04x}.{selector:02x}"


def octets(text):
    """The octets of an NSAP or a MAC address."""
    return bytes.fromhex(text.replace(".", "").replace(":", ""))


def dotted(address):
    return f"{address[:1].hex()}.{address[1:].hex('.', -2)}".rstrip(".")


def counted(text):
    return bytes([len(octets(text))]) + octets(text)


def sums(header):
    return sum(header) % 255, sum(itertools.accumulate(header)) % 255


def with_checksum(header):
    plain, weighted = sums(header[:7] + bytes(2) + header[9:])
    first = ((len(header) - 8) * plain - weighted) % 255
    return header[:7] + bytes([first or 255, (-plain - first) % 255 or 255]) + header[9:]


def option(code, value):
    return bytes([code, len(value)]) + value


def source_route(*titles, complete=False):
    return option(SOURCE_ROUTE, bytes([complete, 3]) + b"".join(map(counted, titles)))


def clnp(destination, source, data=b"", kind=ECHO_REQUEST, flags=REPORT, lifetime=60, options=b"",
         unit=1, offset=0, total=None, version=1):
    """A CLNP PDU. `total` is the length of all the data, where this is a segment."""
    addresses = counted(destination) + counted(source)
    length = 9 + len(addresses) + (6 if flags & SEGMENTABLE else 0) + len(options)
    header = struct.pack("!5BHH", 0x81, length, version, lifetime, flags | kind,
                         length + len(data), 0) + addresses
    if flags & SEGMENTABLE:
        header += struct.pack("!3H", unit, offset, length + (total or len(data)))
    return with_checksum(header + options) + data


def segments(destination, source, data, size, flags=REPORT, **fields):
    return [clnp(destination, source, data[at:at + size], offset=at, total=len(data),
                 flags=flags | SEGMENTABLE | (MORE if at + size < len(data) else 0), **fields)
            for at in range(0, len(data), size)]


def esis(kind, body, hold=60):
    return with_checksum(struct.pack("!5BHH", 0x82, 9 + len(body), 1, 0, kind, hold, 0) + body)


def end_system_hello(*addresses, hold=60):
    return esis(ESH, bytes([len(addresses)]) + b"".join(map(counted, addresses)), hold)


def router_hello(title, hold=60, options=b""):
    return esis(ISH, counted(title) + options, hold)


def redirect(destination, mac, title="", hold=60):
    return esis(REDIRECT, counted(destination) + counted(mac.hex()) + counted(title), hold)


def frame(to, sender, pdu):
    return (to + sender + struct.pack("!H", 3 + len(pdu)) + LLC + pdu).ljust(60, b"\0")


@dataclasses.dataclass
class Pdu:
    """A CLNP or ES-IS PDU as it was received, and the MAC addresses of its frame."""

    raw: bytes
    to: bytes = b""
    sender: bytes = b""

    def __post_init__(self):
        self.header, self.data = self.raw[:self.raw[1]], self.raw[self.raw[1]:]
        self.kind, self.flags = self.raw[4] & 0x1F, self.raw[4] & 0xE0
        self.is_clnp = self.raw[0] == 0x81
        self._at = 9
        if self.is_clnp:
            self._read_clnp()
        else:
            self.hold = int.from_bytes(self.raw[5:7], "big")
            count = self._take(1)[0] if self.kind == ESH else 3 if self.kind == REDIRECT else 1
            self.addresses = [self._counted() for _ in range(count)]
        self.options = {}
        while self._at < len(self.header):
            code = self._take(1)[0]
            self.options[code] = self._counted()
        self.reason = self.options[REASON][0] if REASON in self.options else None

    def _take(self, count):
        self._at += count
        return self.header[self._at - count:self._at]

    def _counted(self):
        return self._take(self._take(1)[0])

    def _read_clnp(self):
        self.lifetime = self.raw[3]
        self.destination, self.source = dotted(self._counted()), dotted(self._counted())
        if self.flags & SEGMENTABLE:
            self.unit, self.offset, self.total = struct.unpack("!3H", self._take(6))


def mac_of(host, interface):
    return octets(host.link_field(interface, "link/ether"))


def ifindex(host, interface):
    return int(host.link_field(interface, "index"))


class Wire:
    """Sends and receives OSI frames on an interface, and keeps all that arrived for tshark.

    It also sees what a program on its own host sends there, so it can watch any link.
    """

    def __init__(self, host, interface):
        self.host = host
        self.mac = mac_of(host, interface)
        self.seen = []
        self.waiting = []
        with host.inside():
            self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self.socket.bind((interface, ETH_P_ALL))
        host.lab.cleanup.callback(self.socket.close)

    def send(self, to, *pdus, sender=None):
        for pdu in pdus:
            self.socket.send(frame(to, sender or self.mac, pdu))

    def _read(self, timeout):
        if not select.select([self.socket], [], [], max(timeout, 0))[0]:
            return False
        data = self.socket.recv(65536)
        if data[14:17] == LLC and data[17] != 0x83:
            self.seen.append(data)
            length = int.from_bytes(data[12:14], "big")
            self.waiting.append(Pdu(data[17:14 + length], data[:6], data[6:12]))
        return True

    def expect(self, kind, where=lambda pdu: True, timeout=20.0):
        """Takes the first PDU of a type that meets the condition."""
        deadline = time.monotonic() + timeout
        for at in itertools.count():
            while at == len(self.waiting):
                assert self._read(deadline - time.monotonic()), f"no PDU of type {kind:#x} came"
            if self.waiting[at].kind == kind and where(self.waiting[at]):
                return self.waiting.pop(at)

    def expect_data(self, kind):
        """The data of a whole PDU, whose segments come in order."""
        data = b""
        while True:
            pdu = self.expect(kind)
            assert pdu.offset == len(data)
            data += pdu.data
            if not pdu.flags & MORE:
                assert pdu.total == len(pdu.header) + len(data)
                return data

    def drain(self, kind=None):
        """Takes all that has arrived, and returns the PDUs of one type, or all of CLNP."""
        while self._read(0):
            pass
        taken, self.waiting = self.waiting, []
        return [pdu for pdu in taken if (pdu.kind == kind if kind else pdu.is_clnp)]


def judge(*wires):
    """Has tshark decode all that the wires saw: none may be malformed or have a bad checksum."""
    for wire in wires:
        wire.drain()
    frames = [data for wire in wires for data in wire.seen]
    capture = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1) + b"".join(
        struct.pack("<4I", 0, 0, len(data), len(data)) + data for data in frames)
    lab = wires[0].host.lab
    fields = ["clnp.checksum.status", "esis.chksum.status", "_ws.malformed"]
    lines = lab.run("tshark", "-n", "-r", lab.file("judged.pcap", capture), "-T", "fields",
                    "-E", "occurrence=f", *(f"-e{field}" for field in fields)).stdout.splitlines()
    assert len(lines) == len(frames) > 0
    for data, line in zip(frames, lines):
        assert line.split() == ["1"], f"tshark says {line!r} of {data.hex()}"


def bridge(lab, hosts):
    """Puts the eth0 of every host on one link, which is the lab's `lan`."""
    lab.ip("link add lan type bridge", "link set lan up")
    for number, host in enumerate(hosts):
        lab.link(f"port{number}", host, "eth0")
        lab.ip(f"link set port{number} master lan")


def chain(lab, length, mtu=None, config=None):
    """Starts agents in a row, and returns them. The first is on the lab's own host.

    Agent N has the address nsap(N, area=N), counting from 1, and the interfaces `west` and `east`.
    The two at the ends are end systems. Those between are routers, with a route to every other
    area. `mtu` maps N to the MTU of its eastern link, and `config` maps N to further lines.
    """
    hosts = [lab] + [lab.host() for _ in range(length - 1)]
    for number, (host, peer) in enumerate(zip(hosts, hosts[1:]), 1):
        host.link("east", peer, "west", mtu=(mtu or {}).get(number, 1500))
    agents = []
    for number, host in enumerate(hosts, 1):
        sides = {"west": number - 1, "east": number + 1}
        sides = {side: other for side, other in sides.items() if 1 <= other <= length}
        lines = [f"osi address {nsap(number, number)} interface {side}" for side in sides]
        if len(sides) == 2:
            lines.append("osi forwarding on")
            for area in set(range(1, length + 1)) - {number}:
                side = "west" if area < number else "east"
                lines.append(f"osi route 49.{area:04x} via {nsap(sides[side], sides[side])} "
                             f"interface {side}")
        agents.append(host.agent("\n".join(lines + [(config or {}).get(number, "")])))
    if length > 2:
        for number in range(1, length):
            wait_neighbor(agents[number - 1], nsap(number + 1, number + 1))
            wait_neighbor(agents[number], nsap(number, number))
    return agents


def change_mac(host, interface, mac):
    host.ip(f"link set {interface} address {mac.hex(':')}")


def wait_neighbor(agent, title):
    """Waits until the agent has logged the route that a neighbour's hello gives."""
    agent.wait_log(f"route {title} via {title} ")


def counters(manager):
    """The scalars of CLNS-MIB by name, through a manager of lab.snmp."""
    text = manager.run("snmpbulkwalk", ".1.3.6.1.3.1", options=["-m", "CLNS-MIB", "-OsqeU"]).stdout
    return {name: int(value) for name, value in re.findall(r"^(\w+)\.0 (\d+)$", text, re.MULTILINE)}
