"""DISMAN-PING-MIB through stock net-snmp tools. What is sent and lost is counted outside hempd."""

import concurrent.futures
import shutil
import signal
import time

import pytest

from lab import SOURCE, snmp, wait_for
from lab.disk import SlowDisk, SmallDisk
from lab.disman import ALL_TRAPS, COMPLETED, DISABLED, ENABLED, FALSE, INACTIVE, INVALID, LIMIT, \
    NEVER, NO_ROUTE, NON_VOLATILE, READ_ONLY, RECEIVED, TIMED_OUT, TRUE, UNKNOWN, UNRESOLVED, \
    VOLATILE, Ping, TraceRoute, packed, seconds, target
from lab.services import dnsmasq, nginx
from lab.snmp import ACTIVE, CREATE_AND_GO, CREATE_AND_WAIT, DESTROY, NOT_IN_SERVICE, NOT_READY
from lab.traf import FAR, NEAR, SERVICES, TARGETS, Far, FarEnd, Jobs, Tap, counters, nft, refused

LIMIT_OID = f"{Ping.ROOT}.1.1.0"
PROBE_FAILED, TEST_FAILED, TEST_COMPLETED = 1, 2, 3
both_ways = pytest.mark.parametrize("way", snmp.WAYS)


def start(lab, way="embedded", config=SERVICES, **options):
    return lab.agent(snmp.lines(lab, way) + config, **options), snmp.Manager(lab).wait()


def lose(lab, which="0-99", of=100):
    """Drops some of every so many echo requests, counted from 0."""
    nft(lab, "input", f"icmp type echo-request numgen inc mod {of} {{ {which} }} counter drop")


@both_ways
def test_a_test_runs_as_a_job_and_shows_the_fate_of_each_probe(lab, way):
    traps = snmp.TrapReceiver(lab)
    agent, manager = start(lab, way)
    lose(lab, "1, 3, 4")
    began = time.time()
    row = Ping(manager, "o" * 32, "ü" * 16).start(
        "127.0.0.1", ProbeCount=6, TimeOut=1, TrapGeneration=ALL_TRAPS, TrapProbeFailureFilter=2)
    results = row.wait()
    history = row.history()
    assert list(history) == [1, 2, 3, 4, 5, 6] and counters(lab) == [3]
    assert row.statuses() == [RECEIVED, TIMED_OUT, RECEIVED, TIMED_OUT, TIMED_OUT, RECEIVED]
    times = [probe["Response"] for probe in history.values() if probe["Status"] == RECEIVED]
    assert history[2]["Response"] == 1000 and min(times) >= 1
    assert results.items() >= {
        "SentProbes": 6, "ProbeResponses": 3, "MinRtt": min(times), "MaxRtt": max(times),
        "RttSumOfSquares": sum(each**2 for each in times), "LastGoodProbe": history[6]["Time"],
        "IpTargetAddressType": 0, "IpTargetAddress": b""}.items()
    assert began - 1 < seconds(history[1]["Time"]) < seconds(history[2]["Time"]) < time.time()

    assert row.notified(traps, 3) == [PROBE_FAILED, TEST_FAILED, TEST_COMPLETED]
    assert list(row.notifications(traps)[2][1].values())[2:] == \
        [1, packed("127.0.0.1"), *results.values()]
    job, = agent.json("job", "list")
    assert job.items() >= {"protocol": "icmp", "host": "127.0.0.1", "sent": 6, "lost": 3,
                           "comment": f"ping {'o' * 32}/{'ü' * 16}", "state": "done"}.items()

    row.set(AdminStatus=ENABLED, ProbeCount=2, MaxRows=3)
    assert row.wait().items() >= {"SentProbes": 2, "ProbeResponses": 2}.items()
    assert list(row.history()) == [6, 7, 8]
    row.set(RowStatus=DESTROY).set(RowStatus=DESTROY)
    assert manager.walk(Ping.ROOT) == {"1.1.0": 10} and agent.json("job", "list") == []


@both_ways
def test_a_row_has_the_defaults_and_transitions_of_the_rfc(lab, way):
    _, manager = start(lab, way)
    row = Ping(manager, "", "").set(RowStatus=CREATE_AND_WAIT)
    assert row.control() == dict(
        TargetAddressType=0, TargetAddress=b"", DataSize=0, TimeOut=3, ProbeCount=1,
        AdminStatus=DISABLED, DataFill=b"\0", Frequency=0, MaxRows=50, StorageType=VOLATILE,
        TrapGeneration=b"\0", TrapProbeFailureFilter=1, TrapTestFailureFilter=1, Type=Ping.ICMP,
        Descr=b"", SourceAddressType=0, SourceAddress=b"", IfIndex=0, ByPassRouteTable=FALSE,
        DSField=0, RowStatus=NOT_READY)
    assert "No Such Object" in manager.run("snmpget", f"{Ping.ROOT}.1.2.1.1.0.0").stdout
    for status in ACTIVE, NOT_IN_SERVICE, CREATE_AND_WAIT:
        assert row.refusal(RowStatus=status) == ("inconsistentValue", "RowStatus")
    row.set(TargetAddress=packed("127.0.0.1"), TimeOut=60)
    assert row.control().items() >= {"RowStatus": NOT_IN_SERVICE, "TargetAddressType": 1}.items()
    assert row.set(RowStatus=ACTIVE).results() == {}

    lose(lab)
    row.set(AdminStatus=ENABLED).wait(lambda results: results["SentProbes"])
    assert row.refusal(RowStatus=NOT_IN_SERVICE) == ("inconsistentValue", "RowStatus")
    row.set(AdminStatus=ENABLED, Descr=b"goes on")
    assert row.set(AdminStatus=DISABLED).results().items() >= {
        "OperStatus": DISABLED, "SentProbes": 1, "MinRtt": 0, "LastGoodProbe": NEVER}.items()
    row.set(RowStatus=NOT_IN_SERVICE).set(AdminStatus=ENABLED)
    assert row.results()["OperStatus"] == DISABLED and counters(lab) == [1]
    row.set(RowStatus=ACTIVE)
    wait_for(lambda: counters(lab) == [2], "the second test")
    assert row.set(RowStatus=DESTROY).results() == {}


@both_ways
def test_a_refused_set_has_the_right_error_and_changes_nothing(lab, way):
    agent, manager = start(lab, way)
    old = Ping(manager, name="old").start("127.0.0.1")
    old.wait()
    new, bad = Ping(manager, name="new"), Ping(manager, name="bad")
    create = dict(**target("127.0.0.1"), RowStatus=CREATE_AND_GO)
    good = [*old.bindings(AdminStatus=ENABLED, DataFill=bytes(300)), LIMIT_OID, "u", 3,
            *new.bindings(**create)]
    before = manager.walk(Ping.ROOT), Jobs(agent).all("id", "run")
    for error, column, value, *more in [
        ("wrongValue", "ProbeCount", 16), ("wrongValue", "TimeOut", 0),
        ("wrongValue", "DataSize", 65508), ("wrongValue", "Type", Ping.SNMP),
        ("wrongValue", "StorageType", 4), ("wrongValue", "TargetAddressType", 3),
        ("wrongValue", "DSField", 1), ("wrongValue", "RowStatus", NOT_READY),
        ("wrongValue", "TargetAddress", b"a b", ("TargetAddressType", 16)),
        ("wrongLength", "DataFill", bytes(1025)), ("wrongLength", "Descr", bytes(256)),
        ("inconsistentValue", "TargetAddress", bytes(5)),
        ("inconsistentValue", "TargetAddress", packed("192.0.2.9")),
        ("inconsistentValue", "SourceAddress", packed("::1")),
        ("inconsistentValue", "StorageType", NON_VOLATILE), ("inconsistentValue", "IfIndex", 99),
        ("inconsistentValue", "RowStatus", CREATE_AND_GO, ("TargetAddress", b"")),
        ("inconsistentValue", "RowStatus", ACTIVE),
    ]:
        bindings = bad.bindings(**{**create, column: value, **dict(more)})
        assert manager.refusal(*good, *bindings) == (error, bad.oid(column))
    for error, *bindings in [
        ("inconsistentName", *bad.bindings(TimeOut=1)),
        ("wrongType", old.oid("TimeOut"), "i", 1),
        ("notWritable", f"{Ping.ROOT}.1.3.1.1.{old.index}", "i", 1),
        ("noCreation", *Ping(manager, "x" * 33).bindings(**create)),
        ("noCreation", *Ping(manager, "hempd").bindings(**create)),
        ("inconsistentValue", f"{snmp.JOB}.6.1", "s", "the job of old"),
        ("inconsistentValue", f"{snmp.SESSION}.3.1", "i", 2),
    ]:
        assert manager.refusal(*good, *bindings)[0] == error
        assert manager.refusal(*bindings, *good)[0] == error
    assert (manager.walk(Ping.ROOT), Jobs(agent).all("id", "run")) == before
    manager.set(*good)
    assert (new.control()["RowStatus"], manager.get(LIMIT_OID)) == (ACTIVE, 3)


@both_ways
def test_the_packets_are_as_the_row_says(lab, way):
    _, manager = start(lab, way)
    fill = bytes(range(251)) * 4 + bytes(20)
    with Tap() as tap:
        row = Ping(manager).start("127.0.0.1", DataSize=2100, DataFill=fill, DSField=184, IfIndex=1,
                                  SourceAddressType=1, SourceAddress=packed("127.0.0.9"))
        assert row.wait()["ProbeResponses"] == 1
        icmp = [each.data for each in tap.packets() if each.protocol == 1]
    request, = [packet for packet in icmp if packet[20] == 8]
    assert (request[1], request[12:16]) == (184, packed("127.0.0.9"))
    assert request[28 + 12:] == (fill * 3)[12:2100]
    assert row.control()["DataFill"] == fill == manager.walk(f"{Ping.ROOT}.1.2.1.9")[row.index]
    assert row.set(DataFill=b"").control()["DataFill"] == b""


def test_each_type_sends_its_own_protocol_over_ipv4_and_ipv6(lab):
    far = Far(lab)
    kinds = {Ping.ICMP: "meta l4proto {icmp, icmpv6} @th,0,8 {8, 128}", Ping.UDP: "udp dport 7",
             Ping.TCP: "tcp dport 7 tcp flags == syn", f"{snmp.P}.200.3": "udp dport 862"}
    nft(far.host, "input", *(f"{match} counter" for match in kinds.values()))
    _, manager = start(lab, config=TARGETS)
    rows = [Ping(manager, host, kind[-5:]).start(host, Type=kind, ProbeCount=count)
            for count, kind in enumerate(kinds, 1) for host in FAR]
    assert [row.wait()["ProbeResponses"] for row in rows] == [1, 1, 2, 2, 3, 3, 4, 4]
    assert counters(far.host) == [2, 4, 6, 8]
    assert [row.control()["Type"] for row in rows[::2]] == list(kinds)
    zone = int(lab.link_field("eth0", "index")).to_bytes(4)
    assert Ping(manager).start("::", TargetAddressType=4, TargetAddress=packed("fe80::2") + zone
                               ).wait()["ProbeResponses"] == 1


def test_the_other_protocols_go_by_their_names_in_hempd_mib(lab):
    own = "49.0001.0000.0000.0001.00"
    agent, manager = start(lab, config=f"{SERVICES}osi address {own} interface lo")
    for protocol, host in ("tcp", "127.0.0.1"), ("clnp", own), ("trace", "127.0.0.1"):
        row = Ping(manager, name=protocol)
        manager.named("snmpset", *row.bindings(
            **target(host), Type=f"hempdType{protocol.title()}", ProbeCount=2, AdminStatus=ENABLED,
            RowStatus=CREATE_AND_GO))
        assert row.wait()["ProbeResponses"] == 2 and row.statuses() == [RECEIVED] * 2
        assert agent.json("job", "list")[-1]["protocol"] == protocol


def test_a_name_server_and_a_web_server_are_asked_and_a_wrong_answer_is_no_timeout(lab):
    server = dnsmasq(lab, "--local=/#/", "--dns-rr=.,2,00", "--log-queries")
    nginx(lab, "server { listen 80; location /good { return 200; } location / { return 500; } }")
    nft(lab, "input", "tcp dport 82 drop")
    agent, manager = start(lab, config="snmp view disman\n"
                           "traf job web http://127.0.0.1/good protocol http count 1")
    dns, http = f"{snmp.P}.200.8", f"{snmp.P}.200.9"
    rows = [Ping(manager, name=str(number)).start(host, Type=kind, TimeOut=2)
            for number, (kind, host) in enumerate([(dns, "127.0.0.1")] + [
                (http, f"http://127.0.0.1{rest}") for rest in ("/good", "/bad", ":81", ":82")])]
    assert [row.wait() and row.statuses() for row in rows] == \
        [[RECEIVED], [RECEIVED], [UNKNOWN], [UNKNOWN], [TIMED_OUT]]
    assert rows[2].history()[1]["Response"] < rows[4].history()[1]["Response"] == 2000
    assert "query[NS] . " in server.log
    assert Ping(manager, "hempd", "web").control().items() >= {
        **target("127.0.0.1"), "Type": http}.items()

    Jobs(agent).set(2, query="missing.test")
    rows[0].set(AdminStatus=ENABLED).wait()
    assert "missing.test" in server.log and rows[0].statuses() == [RECEIVED, UNKNOWN]
    assert rows[0].set(AdminStatus=ENABLED, Type=Ping.ICMP).wait()["ProbeResponses"] == 1


def test_a_round_trip_is_rounded_up_and_the_job_takes_settings_that_the_mib_lacks(lab):
    agent, manager = start(lab)
    jobs = Jobs(agent)
    row = Ping(manager).start("127.0.0.1", Type=Ping.UDP, AdminStatus=DISABLED, TimeOut=30)
    with FarEnd(lambda data: time.sleep(0.0201) or [data]) as far:
        jobs.set(1, port=far.port, command="start")
        results = row.wait()
    assert results["MinRtt"] == results["AverageRtt"] == -(-jobs.get(1)["rttMin"] // 1000) >= 21
    assert row.control()["AdminStatus"] == ENABLED
    with refused(106, "job 1 is a row of pingCtlTable; change its host there"):
        jobs.set(1, host="127.0.0.2")
    jobs.set(1, command="start")
    jobs.set(1, command="abort")
    assert (row.control()["AdminStatus"], row.results()["OperStatus"]) == (DISABLED, DISABLED)
    agent.ctl("job", "end", 1)
    assert manager.walk(Ping.ROOT) == {"1.1.0": 10}


def test_each_failure_has_its_status(lab):
    far = Far(lab)
    lab.ip(f"route add 198.51.100.0/24 via {FAR[0]}", "link add gone type veth peer name peer")
    far.host.ip("addr add 198.51.100.1/32 dev lo")
    nft(far.host, "input", "ip dscp 1 reject with icmp type host-unreachable",
        "tcp dport 7 reject with tcp reset")
    hosts = lab.file("hosts", f"127.0.0.1 localhost\n{FAR[0]} far.test\n10.0.0.1 forbidden.test\n")
    _, manager = start(lab, config="".join(
        f"traf target {each}\n" for each in ("192.0.0.0/4", "224.0.0.0/4")),
        mounts={"/etc/hosts": hosts, "/etc/resolv.conf": lab.file("none", "nameserver 127.0.0.1")})
    manager.set(LIMIT_OID, "u", 0)
    cases = [
        ("far.test", {}, RECEIVED), ("198.51.100.1", {}, RECEIVED),
        (FAR[0], dict(ByPassRouteTable=TRUE), RECEIVED),
        ("198.51.100.1", dict(ByPassRouteTable=TRUE), NO_ROUTE), ("203.0.113.1", {}, NO_ROUTE),
        (FAR[0], dict(DSField=4), NO_ROUTE), (FAR[0], dict(Type=Ping.TCP), UNKNOWN),
        ("missing.test", {}, UNRESOLVED), ("forbidden.test", {}, INVALID),
        ("224.0.0.1", {}, INVALID), ("192.0.2.255", {}, INVALID),
        (FAR[0], dict(SourceAddress=packed("192.0.2.77")), UNKNOWN),
        (FAR[0], dict(IfIndex=lab.link_field("gone", "index")), INACTIVE),
    ]
    rows = [Ping(manager, name=str(number)).start(
        host, ProbeCount=2, TimeOut=1, AdminStatus=DISABLED, **values)
        for number, (host, values, _) in enumerate(cases)]
    lab.ip("link del gone")
    manager.set(*(word for row in rows for word in row.bindings(AdminStatus=ENABLED)))
    assert [row.wait() and row.statuses() for row in rows] == [[case[2]] * 2 for case in cases]
    assert rows[0].results().items() >= {"IpTargetAddressType": 1,
                                         "IpTargetAddress": packed(FAR[0])}.items()
    assert rows[5].history()[1]["LastRC"] == 3  # destination unreachable
    assert rows[7].history()[1]["Response"] == rows[7].results()["SentProbes"] == 0


def test_a_test_repeats_after_its_pause_and_follows_the_path_and_the_targets(lab):
    traps = snmp.TrapReceiver(lab)
    agent, manager = start(lab)
    lose(lab, "1-4")
    row = Ping(manager).start("127.0.0.1", Frequency=1, TimeOut=1, TrapGeneration=b"\x40",
                              TrapTestFailureFilter=3)
    wait_for(lambda: len(row.history()) >= 6, "six tests")
    assert row.statuses()[:6] == [RECEIVED] + [TIMED_OUT] * 4 + [RECEIVED]
    ends = [seconds(probe["Time"]) for probe in row.history().values()]
    assert ends[2] - ends[1] >= 1.85  # the pause, and then the timeout
    assert row.notified(traps, 1) == [TEST_FAILED]
    assert agent.reload(snmp.EMBEDDED + "traf target 192.0.2.1")
    wait_for(lambda: row.statuses()[-1] == INVALID, "the test to fail")
    assert row.refusal(TimeOut=2)[0] == "inconsistentValue"
    assert agent.reload(snmp.EMBEDDED)
    wait_for(lambda: row.statuses()[-1] == RECEIVED, "the test to pass again")


def test_the_limit_on_concurrent_requests_and_the_rate_cap_hold(lab):
    _, manager = start(lab, config="traf max-rate 5")
    lose(lab)
    rows = [Ping(manager, name=str(number)) for number in range(4)]
    manager.set(LIMIT_OID, "u", 2)
    for row in rows[:3]:
        row.start("127.0.0.1", TimeOut=60)
    assert rows[2].wait()["SentProbes"] == 0 and rows[2].statuses() == [LIMIT]
    manager.set(LIMIT_OID, "u", 1)
    assert [row.results()["OperStatus"] for row in rows[:3]] == [ENABLED, ENABLED, COMPLETED]
    wait_for(lambda: counters(lab) == [2], "two probes")
    rows[0].set(RowStatus=DESTROY)
    rows[1].set(AdminStatus=DISABLED)
    lab.run("nft", "flush", "ruleset")
    rows[2].set(AdminStatus=ENABLED, ProbeCount=15, MaxRows=15).wait()
    assert rows[2].statuses() == [RECEIVED] * 15
    first, *_, last = [seconds(probe["Time"]) for probe in rows[2].history().values()]
    assert last - first > 2  # 1.4 s without the cap


def test_many_rows_are_made_and_destroyed_in_one_request(lab):
    agent, manager = start(lab, state=True)
    manager.set(LIMIT_OID, "u", 0)
    rows = [Ping(manager, "", str(number)) for number in range(40)]
    manager.set(*(word for row in rows for word in row.bindings(
        TargetAddress=packed("127.0.0.1"), AdminStatus=ENABLED, RowStatus=CREATE_AND_GO)))
    wait_for(lambda: list(manager.walk(f"{Ping.ROOT}.1.4.1.3").values()) == [RECEIVED] * 40)
    manager.set(*(word for row in rows for word in row.bindings(RowStatus=DESTROY)))
    agent.restart()
    assert manager.walk(Ping.ROOT) == {"1.1.0": 0} and Jobs(agent).all("id") == []


@both_ways
def test_non_volatile_rows_survive_a_kill(lab, way):
    agent, manager = start(lab, way, state=True)
    manager.set(LIMIT_OID, "u", 77)
    repeats = Ping(manager, name="repeats").start(
        "127.0.0.1", Frequency=1, DataFill=b"ab" * 512, Descr=b"\0\xff", Type=Ping.UDP,
        TrapGeneration=ALL_TRAPS, DSField=8)
    waits = Ping(manager, name="waits").set(RowStatus=CREATE_AND_WAIT, AdminStatus=ENABLED)
    stopped = Ping(manager, name="stopped").start("127.0.0.1", Frequency=1)
    Ping(manager, name="volatile").start("127.0.0.1", StorageType=VOLATILE)
    Ping(manager, name="made volatile").start("127.0.0.1").set(StorageType=VOLATILE)
    Ping(manager, name="ended").start("127.0.0.1")
    agent.ctl("job", "end", 6)
    agent.ctl("job", "abort", 3)
    before = [row.control() for row in (repeats, waits, stopped)]
    assert before[0]["StorageType"] == NON_VOLATILE and before[2]["AdminStatus"] == DISABLED

    agent.restart(signal.SIGKILL)
    manager.wait()
    assert [row.control() for row in (repeats, waits, stopped)] == before
    assert len(manager.walk(f"{Ping.ROOT}.1.2.1.23")) == 3 and manager.get(LIMIT_OID) == 77
    assert [job["id"] for job in Jobs(agent).all("id")] == [1, 2, 3]
    wait_for(lambda: repeats.statuses()[:2] == [RECEIVED] * 2, "two tests")
    assert stopped.results() == {}


def test_a_row_shows_only_once_it_is_on_disk_and_its_twin_is_refused(lab):
    disk = SlowDisk(lab, snmp.EMBEDDED)
    manager = snmp.Manager(lab)
    row = Ping(manager)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        with disk.stalled():
            first = pool.submit(row.start, "127.0.0.1")
            disk.wait_sync()
            twin = pool.submit(row.refusal, RowStatus=CREATE_AND_WAIT, StorageType=VOLATILE)
            other = Ping(manager, name="other").start("127.0.0.1", StorageType=VOLATILE)
            assert other.wait()["ProbeResponses"] == 1 and row.control() == {}
        assert first.result().wait()["ProbeResponses"] == 1
        assert twin.result() == ("inconsistentValue", "RowStatus")
    assert len(Jobs(disk.agent).all("id")) == 2


def test_a_full_disk_refuses_a_change_whole(lab):
    disk = SmallDisk(lab)
    agent = disk.agent(snmp.EMBEDDED)
    manager = snmp.Manager(lab)
    row = Ping(manager).start("127.0.0.1")
    row.wait()
    before = manager.walk(Ping.ROOT), Jobs(agent).all("id", "host", "run")
    with disk.full():
        assert manager.refusal(*row.bindings(**target("::1"), AdminStatus=ENABLED), *(
            word for name in "ab" for word in Ping(manager, name=name).bindings(
                RowStatus=CREATE_AND_WAIT, DataFill=bytes(1024))))[0] == "commitFailed"
    assert (manager.walk(Ping.ROOT), Jobs(agent).all("id", "host", "run")) == before


def test_the_sample_of_saved_rows_opens(lab):
    agent = lab.agent(snmp.EMBEDDED + SERVICES, state=True, start=False)
    agent.state.mkdir()
    shutil.copy(SOURCE / "tests/data/state-version-1-disman", agent.state / "hempd.state")
    agent.start()
    manager = snmp.Manager(lab)
    row = Ping(manager, "noc", "gateway")
    assert row.control().items() >= dict(
        **target("127.0.0.1"), Frequency=60, ProbeCount=3, DataFill=b"\xab\xcd", Descr=b"hub",
        Type=Ping.UDP, AdminStatus=ENABLED, TrapGeneration=b"\x40").items()
    assert row.wait()["ProbeResponses"] == 3
    assert Ping(manager, "noc", "draft").control()["RowStatus"] == NOT_READY
    assert manager.get(LIMIT_OID) == 50
    trace = TraceRoute(manager, "noc", "path")
    assert trace.control().items() >= dict(MaxTtl=9, Frequency=60, CreateHopsEntries=TRUE).items()
    assert trace.wait() and trace.path() == {1: "127.0.0.1"}


@both_ways
def test_a_view_keeps_a_manager_to_the_rows_of_its_owner(lab, way):
    access = ["com2sec ann default ann", "group anns v2c ann",
              f"view anns included {Ping.ROOT}.1.0.1.0.3.97.110.110 ff:5f",
              'access anns "" any noauth exact anns anns none']
    lab.agent(snmp.Master(lab, "\n".join(access)).subagent if way == "agentx" else
              snmp.EMBEDDED + "".join(f"snmp config {line}\n" for line in access))
    manager = snmp.Manager(lab).wait()
    ann = snmp.Manager(lab, security=("-v2c", "-c", "ann"))
    for owner in "amy", "bob":
        Ping(manager, owner).start("127.0.0.1").wait()
    own = Ping(ann, "ann").start("127.0.0.1")
    own.wait()
    assert Ping(ann, "bob").refusal(RowStatus=DESTROY)[0] == "noAccess"
    assert ann.refusal(LIMIT_OID, "u", 1)[0] == "noAccess"
    seen = ann.walk(Ping.ROOT)
    assert len(seen) == 21 + 10 + 4 and seen == ann.walk(Ping.ROOT, "snmpwalk") == {
        name: value for name, value in manager.walk(Ping.ROOT).items() if own.index in name}


@both_ways
def test_named_jobs_show_under_the_owner_hempd_and_follow_changes(lab, way):
    far = Far(lab)
    far.drop("udp dport 7")
    long = "a-name-of-more-than-thirty-two-octets-"
    config = snmp.lines(lab, way) + TARGETS + "snmp view disman\n" + \
        f"traf job up {FAR[1]} protocol icmp count 20 rate 100 interval 1m dscp 46 " \
        f"source {NEAR[1]} interface eth0\n"
    agent = lab.agent(config + f"traf job down {FAR[0]} count 2 timeout 200ms\n" +
                      "".join(f"traf job {long}{each} {FAR[0]} duration 1h\n" for each in "ab"))
    manager, jobs = snmp.Manager(lab).wait(), Jobs(agent)
    up, down = Ping(manager, "hempd", "up"), Ping(manager, "hempd", "down")
    results = up.wait(lambda results: results["SentProbes"])
    latest = jobs.latest(1)
    assert results.items() >= dict(OperStatus=ENABLED, SentProbes=20, ProbeResponses=20,
                                   MaxRtt=-(-latest["rttMax"] // 1000)).items()
    assert up.control().items() >= dict(
        **target(FAR[1]), Type=Ping.ICMP, ProbeCount=15, Frequency=60, DSField=184, TimeOut=1,
        SourceAddress=packed(NEAR[1]), IfIndex=int(lab.link_field("eth0", "index")), Descr=b"up",
        StorageType=READ_ONLY, RowStatus=ACTIVE, AdminStatus=ENABLED).items()
    assert up.history()[1].items() >= dict(Status=RECEIVED, Response=results["AverageRtt"]).items()
    assert down.wait().items() >= dict(SentProbes=2, ProbeResponses=0, MinRtt=0).items()
    assert down.statuses() == [TIMED_OUT]
    for number in 3, 4:
        assert Ping(manager, "hempd", f"{long[:30]}~{number}").statuses() == [UNKNOWN]
    for values in dict(AdminStatus=DISABLED), dict(RowStatus=DESTROY):
        assert up.refusal(**values)[0] == "notWritable"

    def names():
        return [bytes(map(int, index.split(".")[7:])).decode()
                for index in manager.walk(f"{Ping.ROOT}.1.3.1.1")]

    assert agent.reload(config)
    number = jobs.add(host=FAR[0])
    wait_for(lambda: names() == ["up"], "the other jobs to go")
    jobs.set(number, name="first")
    jobs.set(number, name="second")
    assert names() == ["up", "second"] and len(manager.walk(f"{Ping.ROOT}.1.4.1.3")) == 2


def test_without_the_view_no_job_shows(lab):
    _, manager = start(lab, config="traf job own 127.0.0.1")
    assert manager.walk(Ping.ROOT) == {"1.1.0": 10}
