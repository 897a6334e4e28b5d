"""Rows of RFC 4560's tables, with the names and numbers of the RFC.

    row = Ping(manager, "noc", "first").start("127.0.0.1", ProbeCount=3)
    assert row.wait()["ProbeResponses"] == 3
"""

import datetime
import ipaddress

from . import snmp
from .core import wait_for

ENABLED, DISABLED, COMPLETED = 1, 2, 3
VOLATILE, NON_VOLATILE, READ_ONLY = 2, 3, 5
TRUE, FALSE = 1, 2
RECEIVED, UNKNOWN, TIMED_OUT, NO_ROUTE, INACTIVE, LIMIT, UNRESOLVED, INVALID = \
    1, 2, 4, 6, 7, 9, 10, 11
ALL_TRAPS = b"\xe0"
NEVER = bytes(8)


def packed(address):
    return ipaddress.ip_address(address).packed


def seconds(octets):
    """Since 1970, of a DateAndTime in UTC."""
    assert octets[8:] == b"+\0\0"
    return datetime.datetime(int.from_bytes(octets[:2]), *octets[2:7], octets[7] * 100000,
                             datetime.timezone.utc).timestamp()


def target(host):
    try:
        return dict(TargetAddressType=2 if ":" in host else 1, TargetAddress=packed(host))
    except ValueError:
        return dict(TargetAddressType=16, TargetAddress=host.encode())


def _numbered(first, names):
    return dict(enumerate(names.split(), first))


class Row:
    ROOT = ""
    CONTROL: dict[int, str] = {}  # each name has snmpset's letter for its type after a colon
    RESULTS: dict[int, str] = {}
    HISTORY: dict[int, str] = {}

    def __init__(self, manager, owner="noc", name="test"):
        self.manager = manager
        self.index = f"{snmp.index(owner.encode())}.{snmp.index(name.encode())}"
        self.columns = {text.split(":")[0]: (number, text[-1])
                        for number, text in self.CONTROL.items()}

    def oid(self, column):
        return f"{self.ROOT}.1.2.1.{self.columns[column][0]}.{self.index}"

    def bindings(self, **values):
        return [word for name, value in values.items() for word in (
            self.oid(name), self.columns[name][1],
            value.hex() if isinstance(value, bytes) else value)]

    def set(self, **values):
        self.manager.set(*self.bindings(**values))
        return self

    def refusal(self, **values):
        """The error, and the column at fault."""
        error, oid = self.manager.refusal(*self.bindings(**values))
        return error, next(name for name in values if self.oid(name) == oid)

    def start(self, host, **values):
        return self.set(**{**target(host), "AdminStatus": ENABLED,
                           "RowStatus": snmp.CREATE_AND_GO, **values})

    def _get(self, table, names):
        oids = {name.split(":")[0]: f"{self.ROOT}.1.{table}.1.{number}.{self.index}"
                for number, name in names.items()}
        found = self.manager.read("snmpget", *oids.values())
        return {name: found[oid] for name, oid in oids.items() if found[oid] is not None}

    def control(self):
        return self._get(2, self.CONTROL)

    def results(self):
        return self._get(3, self.RESULTS)

    def wait(self, condition=lambda results: results.get("OperStatus") == COMPLETED):
        """The results, once they meet the condition."""
        return wait_for(lambda: condition(results := self.results()) and results, "the test")

    def _walk(self, table, names):
        rows = {}
        for name, value in self.manager.walk(f"{self.ROOT}.1.{table}.1").items():
            column, _, index = name.partition(".")
            if index.startswith(self.index + "."):
                rest = tuple(map(int, index[len(self.index) + 1:].split(".")))
                rows.setdefault(rest if rest[1:] else rest[0], {})[names[int(column)]] = value
        return rows

    def _rows(self, table, names):
        """A walk goes by columns, so it has only a part of a row that comes or goes meanwhile."""
        def whole():
            rows = self._walk(table, names)
            return all(len(row) == len(names) for row in rows.values()) and [rows]
        return wait_for(whole, "a walk with whole rows")[0]

    def history(self):
        """{the rest of the index: row}"""
        return self._rows(4, self.HISTORY)

    def statuses(self):
        return [row["Status"] for row in self.history().values()]

    def notifications(self, receiver):
        """[(the last arc, {OID: value})] of those about this row."""
        return [(int(trap[snmp.TRAP_OID].split(".")[-1]), trap) for trap in receiver.traps()
                if trap[snmp.TRAP_OID].startswith(f"{self.ROOT}.0.")
                and self.oid("TargetAddress") in trap]

    def notified(self, receiver, count):
        """The last arcs of at least so many."""
        wait_for(lambda: len(self.notifications(receiver)) >= count, "notifications")
        return [number for number, _ in self.notifications(receiver)]


class Ping(Row):
    ROOT = ".1.3.6.1.2.1.80"
    CONTROL = _numbered(3, """
        TargetAddressType:i TargetAddress:x DataSize:u TimeOut:u ProbeCount:u AdminStatus:i
        DataFill:x Frequency:u MaxRows:u StorageType:i TrapGeneration:x TrapProbeFailureFilter:u
        TrapTestFailureFilter:u Type:o Descr:x SourceAddressType:i SourceAddress:x IfIndex:i
        ByPassRouteTable:i DSField:u RowStatus:i""")
    RESULTS = _numbered(1, """
        OperStatus IpTargetAddressType IpTargetAddress MinRtt MaxRtt AverageRtt ProbeResponses
        SentProbes RttSumOfSquares LastGoodProbe""")
    HISTORY = _numbered(2, "Response Status LastRC Time")
    ICMP, UDP, SNMP, TCP = (f".1.3.6.1.2.1.80.3.{number}" for number in (1, 2, 3, 4))


class TraceRoute(Row):
    ROOT = ".1.3.6.1.2.1.81"
    CONTROL = _numbered(3, """
        TargetAddressType:i TargetAddress:x ByPassRouteTable:i DataSize:u TimeOut:u ProbesPerHop:u
        Port:u MaxTtl:u DSField:u SourceAddressType:i SourceAddress:x IfIndex:i MiscOptions:x
        MaxFailures:u DontFragment:i InitialTtl:u Frequency:u StorageType:i AdminStatus:i Descr:x
        MaxRows:u TrapGeneration:x CreateHopsEntries:i Type:o RowStatus:i""")
    RESULTS = _numbered(1, """
        OperStatus CurHopCount CurProbeCount IpTgtAddrType IpTgtAddr TestAttempts TestSuccesses
        LastGoodPath""")
    HISTORY = _numbered(4, "HAddrType HAddr Response Status LastRC Time")
    HOPS = _numbered(2, """
        IpTgtAddressType IpTgtAddress MinRtt MaxRtt AverageRtt RttSumOfSquares SentProbes
        ProbeResponses LastGoodProbe""")
    UDP, ICMP, TCP = f"{ROOT}.3.1", f"{snmp.P}.200.7.1", f"{snmp.P}.200.7.3"

    def hops(self):
        return self._rows(5, self.HOPS)

    def path(self):
        """{the index of each hop: its address as text, or None}"""
        return {number: str(ipaddress.ip_address(hop["IpTgtAddress"])) if hop["IpTgtAddress"]
                else None for number, hop in self.hops().items()}
