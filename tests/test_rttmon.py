"""The jobs in IP SLA's tables, as stock net-snmp tools read them."""

import fcntl
import re
import socket
import struct
import time

import pytest

from lab import osi, snmp, wait_for
from lab.clock import steady_clock
from lab.services import dnsmasq, nginx
from lab.traf import FAR, KINDS, SERVICES, TARGETS, Far, FarEnd, Jobs, counters, declare, nft

ROOT = ".1.3.6.1.4.1.9.9.42"
CONTROL, TARGET, STATE, LATEST, JITTER = (
    f"{ROOT}.1.{table}.1" for table in ("2.1", "2.2", "2.9", "2.10", "5.2"))
VIEW = "snmp view rttmon\n"
UP_TIME = ".1.3.6.1.2.1.1.3.0"
TRUE, FALSE = 1, 2
OTHER, OK, OVER_THRESHOLD, TIMEOUT, BUSY, NOT_CONNECTED, VERIFY_ERROR = 0, 1, 3, 4, 5, 6, 9
PENDING, INACTIVE, ACTIVE = 4, 5, 6
FOR_EVER = 2147483647
REPEATING = dict(count=3, rate=50, interval=500, timeout=500)
SIOCGSTAMPNS = 0x8907


@pytest.fixture(params=["embedded", "agentx"])
def way(request, lab):
    return snmp.EMBEDDED if request.param == "embedded" else snmp.Master(lab).subagent


def start(lab, config=snmp.EMBEDDED + SERVICES):
    return Jobs(lab.agent(config + VIEW)), snmp.Manager(lab).wait()


def rows(manager, entry):
    """{id: {column: value}}"""
    found = {}
    for name, value in manager.walk(entry).items():
        column, number = map(int, name.split("."))
        found.setdefault(number, {})[column] = value
    return found


def verdicts(manager):
    """{id: (the sense, whether a flag says that it failed)}. Each poller reads one of the two."""
    states, latest = rows(manager, STATE), rows(manager, LATEST)
    return {number: (latest[number][2], TRUE in (state[5], state[6], state[7]))
            for number, state in states.items()}


def test_the_view_is_served_and_listed_only_if_it_was_on_at_the_start(lab, way):
    agent = lab.agent(way + SERVICES + "traf job near 127.0.0.1\n")
    manager = snmp.Manager(lab).wait()
    agent.reload(way + SERVICES + VIEW + VIEW + "traf job near 127.0.0.1\n")
    agent.wait_log('"snmp view" has changed, and needs a restart')
    assert manager.walk(ROOT) == {} and ROOT not in snmp.modules(manager)
    agent.restart()
    wait_for(lambda: ROOT in snmp.modules(manager), "the view")
    assert manager.get(f"{ROOT}.1.1.1.0").startswith(b"hempd ")
    assert manager.get(f"{CONTROL}.3.1") == b"near" and manager.get(f"{CONTROL}.3.2") is None
    assert list(manager.walk(ROOT)) == list(manager.walk(ROOT, tool="snmpwalk"))
    assert manager.refusal(f"{CONTROL}.9.1", "i", 6) == ("notWritable", f"{CONTROL}.9.1")
    assert manager.refusal(f"{CONTROL}.9.2", "i", 4) == ("notWritable", f"{CONTROL}.9.2")
    everything = manager.run("snmpbulkwalk", ".1.3.6.1.2.1.1", options=["-Ona"]).stdout
    assert not re.search(r"cisco|2\.0 = OID: \.1\.3\.6\.1\.4\.1\.9\.", everything, re.IGNORECASE)


def test_every_column_has_the_type_that_pollers_expect(lab, way):
    jobs, manager = start(lab, way + SERVICES)
    jobs.run(protocol="stamp", count=3, rate=100)
    text = manager.run("snmpbulkwalk", ROOT, options=["-On"]).stdout.replace('= ""', "= STRING")
    found = dict(re.findall(rf"^{ROOT}\.1\.(\S+)\.1 = (?:Hex-)?(\w+)", text, re.MULTILINE))
    gauges = [*range(1, 31), *range(33, 44), *range(46, 51)]
    assert found == {
        f"{table}.1.{column}": kind for table, kinds in {
            "2.1": dict(STRING=[2, 3, 12], INTEGER=[4, 5, 6, 7, 8, 9]),
            "2.2": dict(STRING=[2, 6, 11, 15, 26], INTEGER=[1, 3, 5, 9, 17, 18, 37]),
            "2.9": dict(STRING=[2], Timeticks=[1, 3], INTEGER=[5, 6, 7, 8, 9, 10, 11]),
            "2.10": dict(STRING=[4, 6], Gauge32=[1], Timeticks=[5], INTEGER=[2, 3]),
            "5.2": dict(STRING=[32], Gauge32=gauges, INTEGER=[31, 51]),
        }.items() for kind, columns in kinds.items() for column in columns}


def test_a_jobs_settings_are_its_operations(lab):
    own = osi.nsap(1)
    jobs, manager = start(lab, snmp.EMBEDDED + SERVICES + f"osi address {own} interface lo\n")
    voice = jobs.start(name="voice", protocol="stamp", count=20, rate=50, interval=60000, dscp=46,
                       sizeMin=172, sizeMax=172, timeout=700, delayThreshold=1500,
                       source="127.0.0.2", interface="lo")
    assert rows(manager, CONTROL)[voice] == {
        2: b"hempd", 3: b"voice", 4: 9, 5: 2, 6: 60, 7: 700, 8: FALSE, 9: 1, 12: b"voice"}
    assert rows(manager, TARGET)[voice] == {
        1: 27, 2: bytes([127, 0, 0, 1]), 3: 172, 5: 862, 6: bytes([127, 0, 0, 2]), 9: 0xb8,
        11: b"", 15: b"", 17: 20, 18: 20, 26: b"lo", 37: 1}
    kinds = {jobs.add(protocol=protocol): kind for protocol, kind in dict(
        icmp=(1, 2), trace=(2, 2), udp=(5, 3), connect=(6, 24), tcp=(6, 24)).items()}
    clnp, six = jobs.add(protocol="clnp", host=own), jobs.add(host="::1", duration=0, rate=4)
    named = jobs.add(host="localhost", family="ipv4", count=1)
    control, target = rows(manager, CONTROL), rows(manager, TARGET)
    for number, kind in {**kinds, clnp: (1, 15)}.items():
        assert (control[number][4], target[number][1]) == kind
    assert target[clnp][2] == osi.octets(own)
    assert target[six][2] == socket.inet_pton(socket.AF_INET6, "::1")
    assert (control[six][6], target[six][17], target[six][18]) == (5, 250, 20)
    assert target[named][2] == b""
    jobs.set(named, command="start")
    jobs.wait(named)
    assert rows(manager, LATEST)[named][6] == bytes([127, 0, 0, 1])
    assert list(rows(manager, JITTER)) == [voice]
    jobs.set(named, protocol="stamp")
    jobs.set(voice, command="abort")
    jobs.set(voice, protocol="udp")
    assert list(rows(manager, JITTER)) == [named] and manager.get(f"{JITTER}.1.{named}") == 0


def test_tags_are_unique_short_and_never_empty(lab):
    jobs, manager = start(lab)
    names = ["sixteen-octets-x", "zurich-to-geneva-voice", "zurich-to-geneva-video", "", "",
             "zurich-to-gene:2", "127.0.0.1:4", "ü" * 20]
    for name in names:
        jobs.add(name=name)
    jobs.add(id=2147483647, name="zurich-to-geneva-data")
    control = rows(manager, CONTROL).values()
    assert [row[3].decode() for row in control] == [
        "sixteen-octets-x", "zurich-to-gene:2", "zurich-to-gene:3", "127.0.0.1:4", "127.0.0.1:5",
        "zurich-to-gene:6", "127.0.0.1:4:7", "ü" * 7 + ":8", "zuric:2147483647"]
    assert [row[12].decode() for row in control][:4] == [*names[:3], "127.0.0.1:4"]


def test_no_protocol_reads_ok_during_an_outage(lab, way):
    far = Far(lab)
    kinds = [*KINDS, dict(protocol="trace", host=FAR[0], maxTtl=2)]
    jobs, manager = start(lab, way + TARGETS + declare([dict(kind, **REPEATING) for kind in kinds]))
    well = {row["id"]: (OK, False) for row in jobs.all("id")}
    wait_for(lambda: verdicts(manager) == well, "every job to read ok")
    far.drop()
    jobs.wait_all(lambda row: row["health"] == "down")
    assert set(verdicts(manager).values()) == {(TIMEOUT, True)}
    assert {(row[1], row[4][:3]) for row in rows(manager, LATEST).values()} == {(0, b"j2 ")}
    assert {(row[9], row[10]) for row in rows(manager, STATE).values()} == {(FOR_EVER, ACTIVE)}
    for row in rows(manager, JITTER).values():
        assert (row[1], row[31]) == (0, TIMEOUT) and row[26] + row[27] + row[29] == 3
    far.mend()
    wait_for(lambda: verdicts(manager) == well, "every job to read ok again")


def test_each_kind_of_trouble_has_its_sense(lab):
    jobs, manager = start(lab, snmp.EMBEDDED + SERVICES + f"traf target {FAR[0]}\n")

    def slowly(packet):
        time.sleep(0.06)
        return [packet]

    with FarEnd(slowly) as slow, FarEnd(lambda packet: [packet[:-1]]) as cutting:
        senses = {jobs.start(**{"count": 2, "rate": 10, **settings}): sense for settings, sense in [
            (dict(port=slow.port, timeout=9000), (OK, False)),
            (dict(port=slow.port, timeout=9000, delayThreshold=30000), (OVER_THRESHOLD, True)),
            (dict(port=slow.port, timeout=10), (TIMEOUT, True)),
            (dict(port=cutting.port, timeout=200), (VERIFY_ERROR, True)),
            (dict(protocol="tcp", port=1), (NOT_CONNECTED, True)),
            (dict(host=FAR[0]), (TIMEOUT, True)),
            (dict(mode="sink"), (OTHER, False)),
        ]}
        jobs.wait_all(lambda row: row["state"] != "started")
    assert verdicts(manager) == senses
    latest = rows(manager, LATEST)
    assert abs(latest[1][1] - jobs.latest(1)["rttMean"] / 1000) <= 0.5 and latest[1][1] >= 60
    assert (latest[1][4], latest[2][4]) == (b"ok", b"the delay alarm stands")
    assert rows(manager, STATE)[4][11] == TRUE
    # A row that is not active would read as OK in Centreon.
    assert {row[9] for row in rows(manager, CONTROL).values()} == {1}


def test_dns_and_http_have_senses_of_their_own(lab):
    dnsmasq(lab, "--host-record=www.test,192.0.2.10")
    nginx(lab, "server { listen 80; location / { return 200 hello; } "
               "location /gone { return 404; } }")
    nft(lab, "input", "udp dport 5353 drop", "tcp dport 81 drop")
    resolver = {"/etc/resolv.conf": lab.file("resolv.conf", "nameserver 127.0.0.1\n", 0o644)}
    jobs = Jobs(lab.agent(snmp.EMBEDDED + VIEW, mounts=resolver))
    manager = snmp.Manager(lab).wait()
    dns, http = dict(protocol="dns", query="www.test"), dict(protocol="http")
    with socket.create_server(("127.0.0.1", 82)):  # it never answers
        expected = {jobs.start(count=1, timeout=2000, **settings): row for settings, *row in [
            (dns, OK, 0),
            (dict(dns, query="none.test"), 14, 3),
            (dict(dns, expect="192.0.2.11"), 14, 0),
            (dict(dns, port=5353), 11, 0),
            (dict(http, host="http://127.0.0.1/"), OK, 200),
            (dict(http, host="http://127.0.0.1/gone"), 15, 404),
            (dict(http, host="http://127.0.0.1/", expect="goodbye"), 15, 200),
            (dict(http, host="http://127.0.0.1:81/"), 12, 0),
            (dict(http, host="http://127.0.0.1:82/"), 13, 0),
            (dict(http, host="http://127.0.0.1:83/"), NOT_CONNECTED, 0),
            (dict(http, host="http://none.test/"), 14, 0),
            (dict(http, host="https://127.0.0.1:80/"), 16, 0),
        ]}
        jobs.wait_all(lambda row: row["state"] != "started")
    assert {number: [row[2], row[3]] for number, row in rows(manager, LATEST).items()} == expected
    assert all(failed == (sense != OK) for sense, failed in verdicts(manager).values())
    control, target = rows(manager, CONTROL), rows(manager, TARGET)
    assert [control[1][4], *(target[1][column] for column in (1, 5, 11, 15))] == [
        8, 26, 53, b"www.test", b""]
    assert [control[8][3], control[8][4], *(target[8][column] for column in (1, 2, 5, 15))] == [
        b"127.0.0.1:8", 7, 25, bytes([127, 0, 0, 1]), 81, b"http://127.0.0.1:81/"]


def test_a_shortage_of_the_agents_is_busy(lab):
    jobs, manager = start(lab, snmp.EMBEDDED + SERVICES + "traf max-rate 100\n")
    for _ in range(3):
        jobs.start(rate=100, duration=1000, interval=1500)
    wait_for(lambda: (BUSY, False) in verdicts(manager).values(), "the cap to hold a job back")


def test_a_job_is_pending_until_a_period_has_been_judged(lab):
    jobs, manager = start(lab)
    number = jobs.add(protocol="stamp", duration=600000, rate=1)

    def reading():
        state, latest = rows(manager, STATE)[number], rows(manager, LATEST)[number]
        return rows(manager, CONTROL)[number][9], state[10], state[8], latest[2], latest[1]

    assert reading() == (2, PENDING, 0, OTHER, 0)
    assert set(rows(manager, JITTER)[number].values()) == {0, 2, b"no period has been judged yet"}
    jobs.set(number, command="start")
    assert reading() == (1, PENDING, 0, OTHER, 0)
    assert 500 < manager.get(f"{STATE}.9.{number}") <= 600
    jobs.set(number, command="abort")
    jobs.set(number, count=1, command="start")
    jobs.wait(number)
    assert reading()[:4] == (1, INACTIVE, 1, OK) and reading()[4] >= 1
    assert manager.get(f"{STATE}.9.{number}") == 0
    jobs.set(number, command="end")
    assert list(manager.walk(ROOT)) == ["1.1.1.0"]


def test_times_follow_the_uptime_of_the_master(lab):
    master = snmp.Master(lab)
    time.sleep(1)
    jobs, manager = start(lab, master.subagent + SERVICES)
    for _ in range(2):
        before = manager.get(UP_TIME)
        number = jobs.run(count=6, rate=10)["id"]
        began, ended = manager.get(f"{STATE}.3.{number}"), manager.get(f"{LATEST}.5.{number}")
        # AgentX carries the time in hundredths, and a stall on its way makes ours lag.
        assert before - 80 <= began <= ended - 48 and ended <= manager.get(UP_TIME) + 2
        assert manager.get(f"{LATEST}.5.{number}") == ended
        master.stop()
        master.start()
        assert manager.wait().get(f"{LATEST}.5.{number}") == 0


def test_loss_is_split_by_direction(lab):
    jobs, manager = start(lab)
    nft(lab, "input", "udp dport 862 numgen inc mod 10 == 3 counter drop",
        "udp sport 862 numgen inc mod 7 == 2 counter drop")
    number = jobs.run(protocol="stamp", stateful=True, count=50, rate=200, timeout=2000)["id"]
    row = rows(manager, JITTER)[number]
    forward, backward = counters(lab)
    assert (forward, backward) == (5, 7)
    # The last of those is the last reply of all, so no later one can tell where it was lost.
    assert [row[column] for column in (1, 26, 27, 28, 29, 30, 31)] == [38, 5, 6, 0, 1, 0, OK]


def ntp(nanoseconds):
    return struct.pack("!Q", ((nanoseconds + 2208988800 * 10**9) << 32) // 10**9)


@steady_clock()
def test_the_steps_in_delay_are_those_that_the_reflector_shows(lab):
    forward, backward = [10.5, 21, 41.5, 72, 11.5, 16.2], [200, 100, 0, 300, 200, 100]

    def reflect(request):
        """It claims to have had the request later, and to have replied earlier, than it did."""
        at = struct.unpack("!I", request[:4])[0]
        arrived = struct.unpack("qq", fcntl.ioctl(far.socket, SIOCGSTAMPNS, bytes(16)))
        received = arrived[0] * 10**9 + arrived[1] + int(forward[at] * 1e6)
        time.sleep((forward[at] + backward[at] + 1) / 1000)
        sent = time.time_ns() - int(backward[at] * 1e6)
        reply = request[:4] + ntp(sent) + b"\0\1\0\0" + ntp(received) + request[:14] + b"\0\0\xff"
        return [reply.ljust(len(request), b"\0")]

    jobs, manager = start(lab)
    with FarEnd(reflect) as far:
        with pytest.raises(FileNotFoundError):  # asking turns the timestamps on
            fcntl.ioctl(far.socket, SIOCGSTAMPNS, bytes(16))
        number = jobs.run(protocol="stamp", port=far.port, count=6, rate=100, window=1,
                          timeout=9000)["id"]
    row, period = rows(manager, JITTER)[number], jobs.latest(number)

    def columns(first, count=5):
        return [row[column] for column in range(first, first + count)]

    # Least, most, number, sum and sum of squares; of 10.5, 20.5, 30.5 and 4.7, and then of 60.5.
    assert columns(6, 4) == [4, 31, 4, 66] and row[10] == pytest.approx(1483, abs=20)
    assert columns(11, 3) == [60, 61, 1] and columns(14, 2) == pytest.approx([60.5, 3660], rel=0.01)
    assert row[47] == 25
    # A stall of the reflector's adds to the way back, so these are held to the job's own figures.
    assert row[18] + row[23] == 5 and row[18] < row[23]
    assert row[19] + row[24] == pytest.approx(5 * period["jitterBackward"] / 1000, abs=1.1)
    assert row[48] == pytest.approx(period["jitterBackward"] / 1000, abs=0.5)
    assert row[46] == pytest.approx((row[47] + row[48]) / 2, abs=1)
    assert row[1] == 6 and row[2] >= sum(forward + backward) - 1
    assert row[2] == pytest.approx(period["rttSum"] / 1000, abs=0.6)
    assert row[3] >= sum((there + back) ** 2 for there, back in zip(forward, backward)) - 100
    assert row[4] <= period["rttMin"] / 1000 < row[4] + 1
    assert row[5] >= period["rttMax"] / 1000 > row[5] - 1
    assert (row[41], row[51], row[42], row[43]) == (0, 2, 0, 0)


def test_an_endless_job_shows_its_latest_five_seconds(lab):
    jobs, manager = start(lab)
    for flows in 1, 4:
        jobs.start(protocol="stamp", duration=0, rate=20, timeout=2000, flows=flows)
    for job in jobs.wait_all(lambda row: row["totalPeriods"] >= 2):
        jobs.set(job["id"], command="abort")
        row = rows(manager, JITTER)[job["id"]]
        assert row[1] == jobs.latest(job["id"])["received"] < job["received"]
        assert 0 < row[8] + row[13] < row[1]


def test_a_voice_job_has_a_score_and_an_impairment(lab):
    jobs, manager = start(lab)
    nft(lab, "input", "ip daddr 127.0.0.1 udp dport 862 numgen inc mod 10 == 3 drop")
    voice = dict(protocol="stamp", count=50, timeout=1500)
    clear, lossy = jobs.start(codec="g729", host="::1", **voice), jobs.start(codec="g711", **voice)
    dead = jobs.start(codec="g711", host="127.0.0.2", **voice)
    jobs.wait_all(lambda row: row["state"] != "started")
    found = {number: (row[42], row[43]) for number, row in rows(manager, JITTER).items()}
    # G.729 alone impairs by 11, and G.711 with 10% loss by 95 * 10 / (10 + 25.1).
    assert found[clear] == (pytest.approx(410, abs=1), 11)
    assert found[lossy] == (pytest.approx(341, abs=1), 27)
    assert found[dead][0] == 100 and found[dead][1] > 80
