"""Jobs through HEMP, far ends that misbehave to order, and a tap on the loopback interface.

    jobs = Jobs(lab.agent(SERVICES))
    assert jobs.run(count=3)["received"] == 3

A row is a dict that leaves out what has no value. A job's host is 127.0.0.1 unless it is given.
"""

import collections
import contextlib
import json
import socket
import struct
import threading
from datetime import datetime

from .core import wait_for
from .hemp import Manager, Refused

SERVICES = "".join(f"{service} listen {address}\n" for service in ("echo", "sink", "stamp")
                   for address in ("127.0.0.1", "[::1]")) + \
    "traf target 127.0.0.0/8\ntraf target ::1\n"
SO_RCVBUFFORCE = 33
SO_TIMESTAMPNS = 35
ETH_P_ALL = 3
LINKTYPE_RAW = 101


def _present(row):
    return {name: value for name, value in row.items() if value is not None}


def seconds(text):
    """Since 1970, of a time in a row."""
    return datetime.fromisoformat(text).timestamp()


@contextlib.contextmanager
def refused(code, text):
    """With None, any code will do."""
    try:
        yield
    except Refused as refusal:
        assert code in (None, refusal.code) and text in refusal.text, refusal
    else:
        raise AssertionError(f"nothing was refused with {text!r}")


def nft(host, hook, *rules):
    """Adds a chain of nftables rules to a hook of the host's."""
    host.run("nft", "-f", "-", input="\n".join(
        ["table inet lab {", f"chain {hook} {{", f"type filter hook {hook} priority 0;", *rules,
         "}", "}", ""]))


def counters(host):
    """Of the host's nftables rules, in order."""
    rules = json.loads(host.run("nft", "-j", "list", "ruleset").stdout)["nftables"]
    return [step["counter"]["packets"] for rule in rules if "rule" in rule
            for step in rule["rule"]["expr"] if "counter" in step]


class Jobs:
    def __init__(self, agent):
        self.agent = agent
        self.manager = Manager(agent)

    def add(self, table="jobs", **settings):
        """Returns the new id."""
        settings = {"host": "127.0.0.1", **settings} if table == "jobs" else settings
        return self.manager.create(f"traf.{table}", **_present(settings))["id"]

    def start(self, **settings):
        return self.add(command="start", **settings)

    def get(self, number, table="jobs"):
        """The row, or None."""
        return next(map(_present, self.manager.rows(f"traf.{table}", id=number)), None)

    def set(self, number, table="jobs", **values):
        """Returns the whole row as it then reads."""
        self.manager.set(f"traf.{table}.{number}", **values)
        return self.get(number, table)

    def wait(self, number, condition=None, state=None):
        """The row, once it meets the condition or has the state; by default, is not started."""
        def met():
            row = self.get(number)
            if condition:
                return condition(row) and row
            return (row["state"] == state if state else row["state"] != "started") and row
        return wait_for(met, f"job {number}", timeout=40, interval=0.05)

    def run(self, **settings):
        return self.wait(self.start(**settings))

    def all(self, *columns):
        return [_present(row) for row in self.manager.rows("traf.jobs", *columns)]

    def latest(self, number):
        """The row of traf.latest, or None."""
        return next(map(_present, self.manager.rows("traf.latest", job=number)), None)

    def wait_all(self, condition):
        """Waits until each job has met the condition, and returns the rows that did."""
        return [self.wait(job["id"], condition) for job in self.all("id")]

    def history(self, number):
        return [_present(row) for row in self.manager.rows("traf.history", job=number)]


class FarEnd:
    """A UDP server that sends back the list of datagrams that `answer` makes of each."""

    def __init__(self, answer):
        self.answer = answer
        self.sender = None
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        self.socket.bind(("127.0.0.1", 0))
        self.port = self.socket.getsockname()[1]
        self.thread = threading.Thread(target=self._serve, daemon=True)

    def _serve(self):
        while (datagram := self.socket.recvfrom(65536))[0]:
            self.sender = datagram[1]
            for reply in self.answer(datagram[0]):
                self.socket.sendto(reply, self.sender)

    def __enter__(self):
        self.thread.start()
        return self

    def __exit__(self, *exception):
        self.socket.sendto(b"", self.socket.getsockname())
        self.thread.join()
        self.socket.close()


# An IP packet, with the kernel's time in nanoseconds and the destination port.
Packet = collections.namedtuple("Packet", "time protocol port data")


def stamp_ns(control):
    """The kernel's timestamp, from what recvmsg gives on a socket with SO_TIMESTAMPNS."""
    [(_, _, stamp)] = control
    seconds, nanoseconds = struct.unpack("qq", stamp)
    return seconds * 10**9 + nanoseconds


class Tap:
    """Keeps what crosses the loopback interface in the kernel, until it is asked for."""

    def __enter__(self):
        self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self.socket.bind(("lo", ETH_P_ALL))
        return self

    def __exit__(self, *exception):
        self.socket.close()

    def packets(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                data, control, _, address = self.socket.recvmsg(65536, 64, socket.MSG_DONTWAIT)
                protocol, start = (data[9], 20) if data[0] >> 4 == 4 else (data[6], 40)
                if address[2] == socket.PACKET_OUTGOING:
                    yield Packet(stamp_ns(control), protocol,
                                 int.from_bytes(data[start + 2:start + 4]), data)

    def save(self, path):
        """Writes the packets as a pcap file."""
        path.write_bytes(struct.pack("<IHH8xII", 0xa1b2c3d4, 2, 4, 65536, LINKTYPE_RAW) + b"".join(
            struct.pack("<4I", *divmod(packet.time // 1000, 10**6), *[len(packet.data)] * 2) +
            packet.data for packet in self.packets()))
        return path


NEAR = ("192.0.2.1", "2001:db8::1")
FAR = ("192.0.2.2", "2001:db8::2")
TARGETS = "traf target 192.0.2.0/24\ntraf target 2001:db8::/32\ntraf target fe80::/10\n"
# Each protocol over IP, to each of the far host's addresses.
KINDS = [dict(protocol=protocol, host=host)
         for protocol in ("udp", "tcp", "stamp", "connect", "icmp") for host in FAR]


class Far:
    """A host with every service, one link away. Both ends of the link are called eth0."""

    def __init__(self, lab):
        self.lab, self.host = lab, lab.host()
        self.plug()
        self.agent = self.host.agent("".join(
            f"{service} listen {address}\n" for service in ("echo", "sink", "stamp")
            for address in ("0.0.0.0", "[::]")))

    def plug(self):
        self.lab.link("eth0", self.host, "eth0", f"{NEAR[0]}/24", f"{FAR[0]}/24")
        for number, (host, address) in enumerate(((self.lab, NEAR[1]), (self.host, FAR[1])), 1):
            host.ip(f"addr add {address}/64 dev eth0 nodad",
                    f"addr add fe80::{number}/64 dev eth0 nodad")

    def drop(self, match=None):
        """By default, all that jobs send."""
        matches = [match] if match else ["meta l4proto {tcp, udp}", "icmp type echo-request",
                                         "icmpv6 type echo-request"]
        nft(self.host, "input", *(f"{each} counter drop" for each in matches))

    def mend(self):
        self.host.run("nft", "flush", "ruleset")


def declare(jobs):
    """The lines of a configuration for a list of settings. The jobs get the ids 1, 2 and so on."""
    return "".join(f"traf job j{number} {job['host']} " +
                   " ".join(f"{key} {value}" for key, value in job.items() if key != "host") + "\n"
                   for number, job in enumerate(jobs, 1))
