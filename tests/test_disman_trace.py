"""DISMAN-TRACEROUTE-MIB across Linux routers. The right answers come from how the lab is wired."""

import re
import signal
import time

import pytest

from lab import snmp
from lab.core import SHARED
from lab.disman import ALL_TRAPS, DISABLED, ENABLED, FALSE, LIMIT, NEVER, NO_ROUTE, READ_ONLY, \
    RECEIVED, TIMED_OUT, TRUE, VOLATILE, Ping, TraceRoute, packed, seconds, target
from lab.hops import TARGETS, FiveHops, address, network
from lab.snmp import CREATE_AND_WAIT, DESTROY, NOT_READY
from lab.traf import Jobs, Tap, counters, nft

PATH_CHANGE, TEST_FAILED, TEST_COMPLETED = 1, 2, 3
FAR = address(0, 7)


def start(lab, way="embedded", config=TARGETS, **options):
    return lab.agent(snmp.lines(lab, way) + config, **options), snmp.Manager(lab).wait()


def wired(*links, family=0):
    return [link and address(family, link) for link in links]


@pytest.mark.parametrize("way", snmp.WAYS)
def test_each_probe_of_each_hop_is_listed(lab, way):
    FiveHops(lab)
    traps = snmp.TrapReceiver(lab)
    agent, manager = start(lab, way)
    kinds = [(family, kind) for family in (0, 1)
             for kind in (TraceRoute.UDP, TraceRoute.ICMP, TraceRoute.TCP)]
    began = time.time()
    rows = [TraceRoute(manager, "o" * 32, str(number) * 32).start(
        address(family, 7), Type=kind, CreateHopsEntries=TRUE, TrapGeneration=ALL_TRAPS)
        for number, (family, kind) in enumerate(kinds)]
    for row, (family, kind) in zip(rows, kinds):
        results, history = row.wait(), row.history()
        path = wired(1, 2, 4, 6, 7, family=family)
        assert {index: (probe["HAddr"], probe["Status"]) for index, probe in history.items()} == {
            (1, ttl, probe): (packed(hop), RECEIVED)
            for ttl, hop in enumerate(path, 1) for probe in (1, 2, 3)}
        assert history[1, 1, 1]["HAddrType"] == 1 + family
        assert history[1, 1, 1]["LastRC"] == (11, 3)[family]  # time exceeded
        assert row.path() == dict(enumerate(path, 1)) and row.control()["Type"] == kind
        times = [history[1, 5, probe]["Response"] for probe in (1, 2, 3)]
        assert min(times) >= 1 and row.hops()[5].items() >= dict(
            SentProbes=3, ProbeResponses=3, MinRtt=min(times), MaxRtt=max(times),
            AverageRtt=-(-sum(times) // 3), RttSumOfSquares=sum(each**2 for each in times),
            LastGoodProbe=history[1, 5, 3]["Time"]).items()
        assert results.items() >= dict(CurHopCount=5, CurProbeCount=3, TestAttempts=1,
                                       TestSuccesses=1, IpTgtAddr=b"").items()
        assert began - 1 < seconds(results["LastGoodPath"]) < time.time()
        assert row.notified(traps, 1) == [TEST_COMPLETED]
    assert list(rows[0].notifications(traps)[0][1].values())[2:] == [1, packed(FAR), 0, b""]
    assert [job["protocol"] for job in agent.json("job", "list")] == ["trace"] * 6
    assert rows[0].set(CreateHopsEntries=FALSE).hops() == {}
    for row in rows:
        row.set(RowStatus=DESTROY)
    assert manager.walk(TraceRoute.ROOT) == {"1.1.0": 10}


def test_a_path_that_changes_or_breaks_is_told_and_keeps_its_first_hops(lab):
    path = FiveHops(lab)
    traps = snmp.TrapReceiver(lab)
    _, manager = start(lab)
    row = TraceRoute(manager).start(FAR, ProbesPerHop=1, TimeOut=1, MaxFailures=2, MaxRows=7,
                                    CreateHopsEntries=TRUE, TrapGeneration=ALL_TRAPS)
    row.wait()
    path.route(path.r1, 3)
    assert row.set(AdminStatus=ENABLED).wait()["TestAttempts"] == 1
    moved = dict(zip((1, 6, 7, 8, 9), wired(1, 3, 5, 6, 7)))
    assert row.path() == moved
    assert list(row.history()) == [(1, 4, 1), (1, 5, 1), *((2, ttl, 1) for ttl in range(1, 6))]

    nft(path.r2b, "output", "icmp type time-exceeded drop")
    row.set(AdminStatus=ENABLED).wait()
    assert row.path() == moved and row.hops()[6]["ProbeResponses"] == 0
    assert row.history()[3, 2, 1].items() >= dict(Status=TIMED_OUT, Response=1000, HAddrType=0,
                                                  HAddr=b"").items()
    path.r2b.run("nft", "flush", "ruleset")

    nft(path.r4, "prerouting", f"ip daddr {FAR} counter drop")
    results = row.set(AdminStatus=ENABLED).wait()
    assert (results["TestSuccesses"], results["LastGoodPath"]) == (0, NEVER)
    assert row.statuses()[-5:] == [RECEIVED] * 3 + [TIMED_OUT] * 2
    assert counters(path.r4) == [3]  # one probe for the whole path, and two failures
    assert row.path() == moved

    path.r1.ip(f"route replace unreachable {network(0, 7)}")
    row.set(AdminStatus=ENABLED).wait()
    assert row.history()[5, 1, 1].items() >= dict(Status=NO_ROUTE, LastRC=3).items()
    assert row.notified(traps, 6) == [TEST_COMPLETED, PATH_CHANGE, TEST_COMPLETED, TEST_COMPLETED,
                                      TEST_FAILED, TEST_FAILED]


def test_the_probes_are_as_the_row_says(lab):
    path = FiveHops(lab)
    nft(path.r1, "prerouting", *(
        f"udp dport 4000 ip length 328 ip dscp 46 ip frag-off & 0x4000 != 0 ip ttl {ttl} counter"
        for ttl in (1, 2, 3, 4)))
    _, manager = start(lab)
    row = TraceRoute(manager).start(FAR, ProbesPerHop=2, Port=4000, DataSize=300, DSField=184,
                                    DontFragment=TRUE, InitialTtl=2, MaxTtl=3,
                                    CreateHopsEntries=TRUE)
    results = row.wait()
    assert counters(path.r1) == [0, 2, 4, 0]
    assert row.path() == dict(enumerate(wired(2, 4), 1))
    assert list(row.history()) == [(1, 2, 1), (1, 2, 2), (1, 3, 1), (1, 3, 2)]
    assert results["TestSuccesses"] == 0 and results["LastGoodPath"] != NEVER
    row.set(ByPassRouteTable=TRUE, AdminStatus=ENABLED).wait()
    assert row.history()[2, 2, 1].items() >= dict(Status=NO_ROUTE, Response=0).items()


def test_defaults_refusals_and_the_limit(lab):
    _, manager = start(lab, config="")
    row = TraceRoute(manager).set(RowStatus=CREATE_AND_WAIT)
    assert row.control() == dict(
        TargetAddressType=0, TargetAddress=b"", ByPassRouteTable=FALSE, DataSize=0, TimeOut=3,
        ProbesPerHop=3, Port=33434, MaxTtl=30, DSField=0, SourceAddressType=0, SourceAddress=b"",
        IfIndex=0, MiscOptions=b"", MaxFailures=5, DontFragment=FALSE, InitialTtl=1, Frequency=0,
        StorageType=VOLATILE, AdminStatus=DISABLED, Descr=b"", MaxRows=50, TrapGeneration=b"\0",
        CreateHopsEntries=FALSE, Type=TraceRoute.UDP, RowStatus=NOT_READY)
    before = manager.walk(TraceRoute.ROOT)
    for error, column, value in [
        ("wrongValue", "ProbesPerHop", 11), ("wrongValue", "Port", 0),
        ("wrongValue", "MaxTtl", 256), ("wrongValue", "Type", Ping.ICMP),
        ("notWritable", "MiscOptions", b"x"), ("inconsistentValue", "InitialTtl", 31),
        ("inconsistentValue", "TargetAddress", packed(FAR)),
    ]:
        values = {**target("127.0.0.1"), "RowStatus": snmp.ACTIVE, column: value}
        assert row.refusal(**values) == (error, column)
    assert manager.walk(TraceRoute.ROOT) == before

    nft(lab, "input", "udp dport 33434 drop")
    manager.set(f"{TraceRoute.ROOT}.1.1.0", "u", 1)
    with Tap() as tap:
        running = TraceRoute(manager, name="first").start("127.0.0.1", TimeOut=60)
        late = TraceRoute(manager, name="second").start("127.0.0.1", Port=4000)
        assert late.wait()["TestAttempts"] == 1 and late.statuses() == [LIMIT]
        assert Ping(manager).start("127.0.0.1").wait()["ProbeResponses"] == 1
        assert 4000 not in {packet.port for packet in tap.packets() if packet.protocol == 17}
    assert running.results()["OperStatus"] == ENABLED


def test_a_repeating_row_survives_a_kill_and_a_named_trace_shows(lab):
    FiveHops(lab)
    agent, manager = start(lab, state=True, config=TARGETS + "snmp view disman\n"
                           f"traf job path {FAR} protocol trace count 2 rate 10 maxTtl 9\n")
    row = TraceRoute(manager).start(FAR, Frequency=1, ProbesPerHop=1, Type=TraceRoute.ICMP)
    before = row.control()
    agent.restart(signal.SIGKILL)
    assert row.control() == before
    row.wait(lambda results: results.get("TestSuccesses", 0) >= 2)
    assert {index[0] for index in row.history()} >= {1, 2} and row.hops() == {}

    named = TraceRoute(manager, "hempd", "path")
    assert named.wait().items() >= dict(CurHopCount=5, TestAttempts=1, TestSuccesses=1).items()
    assert named.control().items() >= dict(**target(FAR), Type=TraceRoute.ICMP, MaxTtl=9,
                                           ProbesPerHop=2, StorageType=READ_ONLY).items()
    assert named.history()[1, 5, 1].items() >= dict(HAddr=packed(FAR), Status=RECEIVED).items()
    assert Ping(manager, "hempd", "path").control() == {}
    number = Jobs(agent).add(name="turns", protocol="trace", host=FAR)
    Jobs(agent).set(number, protocol="icmp")
    assert Ping(manager, "hempd", "turns").control()["Type"] == Ping.ICMP
    assert TraceRoute(manager, "hempd", "turns").control() == {}


@pytest.mark.skipif(not (SHARED / "specs/mibs").is_dir(), reason="needs the IETF's MIB modules")
def test_every_object_of_both_modules_is_served_with_its_type(lab):
    _, manager = start(lab, config="")
    Ping(manager).start("127.0.0.1").wait()
    TraceRoute(manager).start("127.0.0.1", ProbesPerHop=1, CreateHopsEntries=TRUE).wait()
    for module, kind in ("DISMAN-PING-MIB", Ping), ("DISMAN-TRACEROUTE-MIB", TraceRoute):
        text = manager.run("snmpwalk", kind.ROOT,
                           options=("-M", SHARED / "specs/mibs", "-m", module)).stdout
        readable = re.findall(r"(\w+)\s+OBJECT-TYPE\s+SYNTAX(?:(?!MAX-ACCESS).)*MAX-ACCESS\s+read",
                              (SHARED / "specs/mibs" / module).read_text(), re.DOTALL)
        assert "Wrong Type" not in text and re.findall(r"^\S+::(\w+)", text, re.M) == readable
        assert kind.ROOT in manager.walk(".1.3.6.1.2.1.1.9.1.2").values()
