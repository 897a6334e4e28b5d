"""Serial lines for Thinwire: the simulator, pairs of ends, and a peer written from RFC 914."""

import functools
import operator
import os
import select
import socket
import subprocess
import threading
import time
import zlib

from .core import BUILD, program

FAST = 2000000
NEAR, FAR = "192.0.2.1", "192.0.2.2"
LACK, SSNM, SOCM = 4, 2, 1


class Line:
    """Two pseudo-terminals, `near` and `far`. Noise is a chance for each octet."""

    def __init__(self, lab, baud=FAST, delay_ms=0, damage=0.0, drop=0.0, insert=0.0, seed=1,
                 name=None):
        self.baud = baud
        self.name = name or f"line{len(lab.processes)}"
        self.near, self.far = (str(lab.directory / f"{self.name}{end}") for end in "ab")
        self.process = lab.spawn(BUILD / "tests/line/simulator", self.near, self.far,
                                 *map(str, (baud, delay_ms, damage, drop, insert, seed)),
                                 stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        lab.cleanup.callback(self.process.popen.stdin.close)
        lab.cleanup.callback(self.process.popen.stdout.close)
        self.counts()

    def _ask(self, command):
        self.process.popen.stdin.write(command)
        return tuple(map(int, self.process.popen.stdout.readline().split()))

    def counts(self):
        """Octets sent by the near end and by the far end, and the faults that they met."""
        return self._ask(b"c")

    def unplug(self):
        self._ask(b"u")

    def plug(self):
        self._ask(b"p")


def start(host, *words, baud=FAST, **options):
    process = host.spawn(program("thinwire"), *words, "--baud", baud, **options)
    process.wait_log("ready at")
    return process


class Site:
    """A far host that is reached over a line alone. `ends` are the near and the far program."""

    def __init__(self, near, line, near_words, far_words):
        self.near, self.far, self.line = near, near.lab.host(), line
        self.commands = [(near, *near_words, line.near), (self.far, *far_words, line.far)]
        self.ends = [start(*command, baud=line.baud) for command in self.commands]
        for end in self.ends:
            end.wait_log("link up")

    def restart(self, side, number):
        self.ends[side].stop(number)
        self.ends[side] = start(*self.commands[side], baud=self.line.baud)
        self.ends[side].wait_log("link up")


def ip_site(near, line, mode=2, *options):
    """The far host is FAR, and fd00::2."""
    def words(number, address):
        return ("ip", "--mode", mode, "--tun", "tw0", "--address", f"{address}/30",
                "--address", f"fd00::{number}/64", *options)
    return Site(near, line, words(1, NEAR), words(2, FAR))


def gateway_site(near, line, *client_options, allow=()):
    allowed = [word for prefix in allow for word in ("--allow", prefix)]
    return Site(near, line, ("client", *client_options), ("gateway", *allowed))


def agent_with_routes(count):
    """The lines of a site's agent, for `hempctl` to read through port 1151."""
    routes = (f"osi route 49.{number + 2:04x} via 49.0001.0000.0000.0009.00 interface lo\n"
              for number in range(count))
    return ("hemp listen 127.0.0.1\nhemp password read pw\n"
            "osi address 49.0001.0000.0000.0001.00 interface lo\n" + "".join(routes))


def hempctl(lab, timeout="20s"):
    return (program("hempctl"), "-H", "127.0.0.1:1151", "--agent-timeout", timeout,
            "--password-file", lab.file("password", "pw\n"))


def listen(host, port, address="127.0.0.1", kind=socket.SOCK_STREAM):
    with host.inside():
        server = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, kind)
    host.lab.cleanup.enter_context(server)
    server.settimeout(30)
    server.bind((address, port))
    if kind == socket.SOCK_STREAM:
        server.listen(64)
    return server


def connect(host, port, address="127.0.0.1"):
    with host.inside():
        connection = socket.create_connection((address, port), timeout=30)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return host.lab.cleanup.enter_context(connection)


def accept(host, server):
    connection = host.lab.cleanup.enter_context(server.accept()[0])
    connection.settimeout(30)
    return connection


def receive(connection, count):
    """That many octets, or fewer if the stream ends."""
    data = bytearray()
    while len(data) < count and (piece := connection.recv(count - len(data))):
        data += piece
    return bytes(data)


def send_behind(connection, data):
    """Sends from a thread, which ends quietly with the connection."""
    def send():
        try:
            connection.sendall(data)
        except OSError:
            pass
    threading.Thread(target=send, daemon=True).start()


class Peer:
    """Appendix D over a clean line, with nothing that the memo lacks but a choice of check."""

    def __init__(self, lab, check="xor"):
        self.fd, terminal = os.openpty()
        lab.cleanup.callback(os.close, self.fd)
        lab.cleanup.callback(os.close, terminal)
        self.terminal, self.device, self.check = terminal, os.ttyname(terminal), check
        self.sent = self.acknowledged = 0  # the last sequence number sent, and its last ACK
        self.received = 0
        self.stream = b""

    def _check(self, octets):
        if self.check == "xor":
            return bytes([functools.reduce(operator.xor, octets)])
        return zlib.crc32(octets).to_bytes(4, "little")

    def frame(self, sequence, flags=0, data=b""):
        octets = bytes([255, sequence << 4 | self.received, len(data) % 32 << 3 | flags]) + data
        return octets + self._check(octets)

    def write(self, octets):
        os.write(self.fd, octets)

    def _read(self, count):
        octets = b""
        while len(octets) < count:
            assert select.select([self.fd], [], [], 20)[0], "the line is silent"
            octets += os.read(self.fd, count - len(octets))
        return octets

    def read_frame(self):
        """SEQ, ACK, flags and data."""
        header = self._read(3)
        data = b"" if header[2] & (SSNM | SOCM) else self._read(header[2] >> 3 or 32)
        check = self._check(header + data)
        assert header[0] == 255 and self._read(len(check)) == check
        return header[1] >> 4, header[1] & 15, header[2] & 7, data

    def wait_frame(self, wanted):
        deadline = time.monotonic() + 20
        while not wanted(*(frame := self.read_frame())):
            assert time.monotonic() < deadline, "no such frame came"
        return frame

    def start(self):
        self.write(self.frame(self.sent, SSNM))
        self.received = self.wait_frame(lambda seq, ack, flags, data: flags == SSNM | SOCM
                                        and ack == self.sent)[0]
        self.write(self.frame(self.sent, SOCM))
        return self

    def _turn(self):
        sequence, self.acknowledged, _, data = self.read_frame()
        if data and sequence == (self.received + 1) % 16:
            self.received = sequence
            self.stream += data
        if data:
            self.write(self.frame(self.sent, SOCM))

    def send(self, data):
        for at in range(0, len(data), 32):
            self.sent = (self.sent + 1) % 16
            self.write(self.frame(self.sent, 0, data[at:at + 32]))
            while self.acknowledged != self.sent:
                self._turn()

    def receive(self, count):
        deadline = time.monotonic() + 20
        while len(self.stream) < count:
            assert time.monotonic() < deadline, f"only {self.stream!r} came"
            self._turn()
        data, self.stream = self.stream[:count], self.stream[count:]
        return data

    def expect(self, *parts):
        """None stands for any one octet, such as a request sequence number."""
        for part in parts:
            found = self.receive(len(part or b"?"))
            assert part in (None, found), f"{found!r} came, not {part!r}"
