"""Sessions and jobs as a manager sees them: states, settings and errors."""

import resource
import socket
import struct
import threading
import time

import pytest

from lab import snmp, wait_for
from lab.traf import SERVICES, Jobs, Tap, nft, refused

ENDLESS = {"duration": 0}
DEFINED, STARTED, ABORTED, DONE, ECHO_DELAY, ACTIVE, ERROR = (1 << bit for bit in
                                                              (0, 1, 3, 5, 10, 11, 13))
OPEN_WAIT, SEND_WAIT, READ_WAIT, OPEN, ABORT, HAS_READ, HAS_SENT = (1 << bit for bit in
                                                                    (0, 1, 2, 4, 5, 7, 8))


def vector(job):
    """The state word, the TCP word, the time left and the entries queued."""
    return struct.unpack("<HH26xI4xH8x", job["stateVector"])


@pytest.fixture
def jobs(lab):
    return Jobs(lab.agent(SERVICES + "traf target 192.0.2.0/24"))


def test_every_cell_of_the_job_table(jobs):
    table = {"start": ("started", "j9 Job already started", "started", "started"),
             "abort": ("aborted", "aborted", "j16 Job already aborted", "aborted"),
             "end": (None,) * 4}
    for command, row in table.items():
        for state, outcome in zip(("defined", "started", "aborted", "done"), row):
            job = jobs.add(mode="sink", count=1 if state == "done" else 1000)
            if state != "defined":
                jobs.set(job, command="abort" if state == "aborted" else "start")
            jobs.wait(job, state=state)
            if outcome and outcome.startswith("j"):
                with refused(107, outcome):
                    jobs.set(job, command=command)
                outcome = state
            else:
                jobs.set(job, count=1000, command=command)
            assert (jobs.get(job) or {}).get("state") == outcome


def test_every_cell_of_the_session_table(jobs):
    s3, s9 = "s3 Session already started", "s9 Session already aborted"
    table = {"start": ("started", s3, "started", s3),
             "abort": ("aborted", "aborted", s9, "aborted"),
             "end": (None,) * 4}
    words = {"defined": 1, "started": 3, "aborted": 17, "active": 5}
    for command, row in table.items():
        for state, outcome in zip(words, row):
            session = jobs.add(table="sessions")
            job = jobs.add(session=session, **ENDLESS)
            if state != "defined":
                jobs.set(session, "sessions", command="abort" if state == "aborted" else "start")
            if state == "active":
                jobs.set(job, command="start")
            elif state != "started":
                with refused(107, f"session {session} is not started"):
                    jobs.set(job, command="start")
            before = jobs.get(session, "sessions")
            assert before["state"] == state
            assert before["stateVector"] == bytes([words[state], 0, 0, 0])
            if outcome in (s3, s9):
                with refused(107, outcome):
                    jobs.set(session, "sessions", command=command)
                outcome = state
            else:
                jobs.set(session, "sessions", command=command)
            assert (jobs.get(session, "sessions") or {}).get("state") == outcome
            ended = command == "end" or (command, state) == ("abort", "active")
            assert (jobs.get(job) is None) == ended
    with refused(106, "session 1 cannot be ended"):
        jobs.set(1, "sessions", command="end")


def test_one_request_changes_several_rows_or_none(lab):
    jobs = Jobs(lab.agent(SERVICES + snmp.EMBEDDED))
    manager = snmp.Manager(lab).wait()

    def define(job, host="127.0.0.1"):
        return (f"{snmp.JOB}.17.{job}", "i", 4, f"{snmp.JOB}.9.{job}", "s", host,
                f"{snmp.JOB}.2.{job}", "u", 5, f"{snmp.JOB}.4.{job}", "i", 1)

    session = (f"{snmp.SESSION}.6.5", "i", 4, f"{snmp.SESSION}.3.5", "i", 1)
    assert manager.refusal(*session, *define(7), *define(8, "192.0.2.7"))[0] == "inconsistentValue"
    assert (jobs.all("id"), jobs.get(5, "sessions"), jobs.manager.get("traf.nextJobId")) == (
        [], None, 1)
    manager.set(*session, *define(7), *define(2**31 - 1))
    assert (jobs.get(5, "sessions")["state"], jobs.add()) == ("active", 8)
    assert manager.refusal(f"{snmp.SESSION}.3.5", "i", 2, *define(9))[0] == "inconsistentValue"
    with refused(107, "j9"):
        jobs.manager.set_match("traf.jobs", {}, command="start")
    assert jobs.get(8)["state"] == "defined"


@pytest.mark.parametrize("way", ["abort", "delete", "abort the session", "end the session"])
def test_one_request_stops_many_jobs_before_it_is_answered(jobs, way):
    def sink_packets():
        return sum(packet.port == 9 for packet in tap.packets())

    session = jobs.add(table="sessions", command="start")
    bystander = jobs.start(rate=50, **ENDLESS)
    with Tap() as tap:
        for _ in range(40):
            last = jobs.start(session=session, mode="sink", rate=50, **ENDLESS)
        jobs.wait(last, lambda row: row.get("sent"))
        if way == "abort":
            jobs.manager.set_match("traf.jobs", {"session": session}, command="abort")
        elif way == "delete":
            jobs.manager.delete("traf.jobs", session=session)
        else:
            jobs.set(session, "sessions", command=way.split()[0])
        left = [job for job in jobs.all("session", "state", "sent") if job["session"] == session]
        seen = sink_packets()
        so_far = jobs.get(bystander)["sent"]
        jobs.wait(bystander, lambda row: row["sent"] > so_far + 10)
        assert (seen > 0, sink_packets()) == (True, 0)
    assert [job["state"] for job in left] == ["aborted"] * (40 if way == "abort" else 0)
    assert not left or sum(job["sent"] for job in left) == seen


def test_each_protocol_over_both_families(jobs):
    kinds = [(protocol, mode, host) for host in ("127.0.0.1", "::1") for protocol, mode in
             (("udp", "echo"), ("udp", "sink"), ("tcp", "echo"), ("tcp", "sink"), ("stamp", "echo"),
              ("connect", "echo"))]
    started = [jobs.start(protocol=protocol, mode=mode, host=host, count=20, rate=200,
                          timeout=20000) for protocol, mode, host in kinds]
    for job, (protocol, mode, host) in zip(started, kinds):
        result = jobs.wait(job)
        assert (result["state"], result["sent"], result["address"]) == ("done", 20, host)
        assert vector(result)[0] == DEFINED | DONE | (0 if protocol == "connect" else ECHO_DELAY)
        assert "lastError" not in result
        assert result.get("octetsSent") == (None if protocol == "connect" else 20 * 64)
        assert ("goodput" in result) == ("retransmissions" in result) == (protocol == "tcp")
        assert ("closeMean" in result) == (protocol == "connect")
        if mode == "sink":
            assert not {"received", "lost", "rttMin", "jitter", "rttHistogram"} & set(result)
            continue
        assert (result["received"], result["lost"], result["loss"]) == (20, 0, 0)
        assert result["rttMin"] <= result["rttP50"] <= result["rttP99"] <= result["rttMax"]
        assert result["rttMin"] <= result["rttMean"] <= result["rttMax"]
        assert sum(int(part.split(":")[1]) for part in result["rttHistogram"].split()) == 20
    assert jobs.get(1, "sessions")["state"] == "started"


def test_a_stock_echo_server_and_every_size(lab, jobs):
    lab.spawn("socat", "-b", 65536, "TCP4-LISTEN:70,fork", "EXEC:cat")
    wait_for(lambda: lab.run("ss", "-Htln", "sport = :70").stdout)
    cases = [dict(protocol="tcp", port=70, sizeMin=1, sizeMax=65507), dict(sizeMin=8, sizeMax=13),
             dict(sizeMin=65507), dict(protocol="tcp", sizeMax=1), dict(sizeMin=1400)]
    for job in [jobs.start(count=200, rate=0, window=2, timeout=20000, **case) for case in cases]:
        result = jobs.wait(job)
        assert result["received"] == 200
        assert result["octetsReceived"] == result["octetsSent"]
        assert 200 * result["sizeMin"] <= result["octetsSent"] <= 200 * result["sizeMax"]
    assert jobs.run(mode="sink", sizeMax=0, count=3, rate=0)["octetsSent"] == 0


def test_a_start_clears_the_results_and_an_abort_keeps_them(jobs):
    job = jobs.add(rate=100, duration=60000)
    assert "sent" not in jobs.get(job)
    assert vector(jobs.get(job)) == (DEFINED | ECHO_DELAY, 0, 600, 0)
    jobs.set(job, command="start")
    running = jobs.wait(job, lambda row: row["received"] > 20)
    assert vector(running)[0] == DEFINED | STARTED | ACTIVE | ECHO_DELAY
    assert 0 < vector(running)[2] < 600
    with refused(105, f"rate cannot change while job {job} is started"):
        jobs.set(job, rate=1, comment="no")
    assert jobs.set(job, comment="yes")["comment"] == "yes"
    stopped = jobs.set(job, command="abort")
    assert stopped["sent"] > 20 and vector(stopped)[0] == DEFINED | ABORTED | ECHO_DELAY
    assert jobs.get(job) == stopped
    jobs.set(job, count=1, command="start")
    assert jobs.wait(job)["sent"] == 1
    jobs.set(job, command="end")
    assert jobs.add() == job + 1
    for event in ("jobStarted", "jobAborted", "jobEnded"):
        assert f"{event}: job {job} to 127.0.0.1" in jobs.agent.log


def test_settings_that_cannot_work_are_refused(jobs):
    for code, text, settings in [
        (106, 'add "traf target 198.51.100.7" on the agent', dict(host="198.51.100.7")),
        (106, "198.51.100.7 is not an allowed target", dict(host="::ffff:198.51.100.7")),
        (105, "a job needs a host", dict(host=None)),
        (105, "neither an address nor a host name", dict(host="127.0.0.1:7")),
        (105, "size 7 is too small; the least is 8", dict(sizeMin=7)),
        (105, "the least is 44", dict(protocol="stamp", sizeMin=43)),
        (105, "sizeMin 100 is more than sizeMax 99", dict(sizeMin=100, sizeMax=99)),
        (105, "STAMP has no sink", dict(protocol="stamp", mode="sink")),
        (105, "must both be IPv4 or both be IPv6", dict(source="::1")),
        (105, "Poisson spacing needs a rate", dict(spacing="poisson", rate=0)),
        (105, "needs a duration or a count", dict(interval=1000, duration=0)),
        (105, "no threshold could be crossed", dict(mode="sink", lossThreshold=1)),
        (105, "there is no session 9", dict(session=9)),
        (102, 'add "state DIR"', dict(persistent="true")),
    ]:
        with refused(code, text):
            jobs.add(**settings)
    assert jobs.all("id") == []
    assert jobs.add() == 1


def test_the_header_is_as_the_settings_ask(lab, jobs):
    with Tap() as tap:
        for job in [jobs.start(mode="sink", count=1, dscp=46, ttl=9, source="127.0.0.9",
                               dontFragment="true"),
                    jobs.start(mode="sink", count=1, port=19),
                    jobs.start(mode="sink", count=1, protocol="tcp", dscp=10, ttl=5),
                    jobs.start(count=1, host="::1", dscp=46, ttl=9)]:
            jobs.wait(job)
        # The first of each: what TCP sends for a closed socket has the system's TTL.
        seen = {(packet.protocol, packet.port): packet.data
                for packet in reversed(list(tap.packets()))}
    assert (seen[17, 9][1] >> 2, seen[17, 9][6], seen[17, 9][8]) == (46, 0x40, 9)
    assert seen[17, 9][12:16] == socket.inet_aton("127.0.0.9")
    assert (seen[17, 19][1], seen[17, 19][6], seen[17, 19][8]) == (0, 0, 64)
    assert (seen[6, 9][1] >> 2, seen[6, 9][8]) == (10, 5)
    assert (int.from_bytes(seen[17, 7][:2]) >> 6 & 63, seen[17, 7][7]) == (46, 9)


def test_an_interface_its_mtu_and_a_spent_ttl(lab, jobs):
    far = lab.host()
    lab.link("near", far, "far", "192.0.2.1/24", "192.0.2.2/24")
    lab.link("decoy", lab.host(), "other")
    lab.ip("route add 192.0.2.2/32 dev decoy")
    far.agent("echo listen 192.0.2.2")
    path = dict(host="192.0.2.2", interface="near", count=100, rate=0, timeout=20000)
    assert jobs.run(**path, sizeMin=3000, window=8)["received"] == 100
    assert "too big" in jobs.run(**path, sizeMin=3000, dontFragment="true")["lastError"]
    far.run("sysctl", "net.ipv4.conf.far.forwarding=1")
    lab.ip("route add 192.0.2.9 via 192.0.2.2 dev near")
    job = jobs.start(host="192.0.2.9", ttl=1)
    assert jobs.wait(job, lambda row: "lastError" in row)["lastError"] == (
        "j2 Dead foreign host: cannot reach 192.0.2.9:7: the TTL ran out, says 192.0.2.2")
    assert "interface gone: No such device" in jobs.run(interface="gone")["lastError"]
    assert "192.0.2.9: no interface has it" in jobs.run(source="192.0.2.9")["lastError"]

    job = jobs.start(host="192.0.2.2", interface="near", rate=100, timeout=200, **ENDLESS)
    jobs.wait(job, lambda row: row["received"])
    lab.ip("link del near")
    assert jobs.wait(job, lambda row: row["lost"] + row["unsent"] > 20)["state"] == "started"


def test_a_link_local_host_by_its_zone_or_its_interface(lab):
    far = lab.host()
    lab.link("near", far, "far", "fe80::1/64", "fe80::2/64")
    far.agent("echo listen [::]")
    jobs = Jobs(lab.agent("traf target fe80::/10"))
    paths = (dict(host="fe80::2%near"), dict(host="fe80::2", interface="near"))
    for job in [jobs.start(count=3, rate=100, timeout=5000, **path) for path in paths]:
        result = jobs.wait(job)
        assert (result["received"], result["foreign"]) == (3, 0)


def test_poisson_spacing_varies_the_gaps(jobs):
    with Tap() as tap:
        jobs.run(mode="sink", spacing="poisson", rate=200, count=200)
        times = [packet.time for packet in tap.packets()]
    gaps = [later - earlier for earlier, later in zip(times, times[1:])]
    assert len(gaps) == 199 and sum(gaps) > 0.6e9
    assert sum(gap < 2.5e6 for gap in gaps) > 40 and sum(gap > 7.5e6 for gap in gaps) > 5


def test_a_bit_rate_sets_the_rate(jobs):
    result = jobs.run(mode="sink", bitRate=80000, sizeMin=500, duration=500)
    assert (result["rate"], result["sent"] + result["missed"]) == (20, 10)
    assert jobs.set(result["id"], rate=5)["bitRate"] == 0


def test_a_name_is_checked_by_its_address(lab):
    hosts = lab.file("hosts", "127.0.0.1 near\n::1 near\n198.51.100.7 outside\n")
    resolv = lab.file("resolv.conf", "nameserver 127.0.0.53\n")
    jobs = Jobs(lab.agent(SERVICES, mounts={"/etc/hosts": hosts, "/etc/resolv.conf": resolv}))
    assert jobs.run(host="near", count=1)["address"] == "127.0.0.1"
    assert jobs.run(host="near", count=1, source="::1")["address"] == "::1"
    result = jobs.run(host="outside")
    assert "198.51.100.7 (outside) is not an allowed target" in result["lastError"]
    assert (result["state"], result["sent"]) == ("aborted", 0)
    assert "cannot resolve nowhere.test" in jobs.run(host="nowhere.test")["lastError"]

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.53", 53))
        waiting = jobs.start(host="silent.test")
        assert jobs.run(count=1)["received"] == 1
        assert jobs.set(waiting, command="abort")["sent"] == 0


def test_an_error_waits_for_a_reset(jobs):
    result = jobs.run(protocol="tcp", port=70)
    assert result["lastError"].startswith("j3 TCP connection refused: cannot connect to 127.0.0.1")
    assert vector(result)[0] == DEFINED | ABORTED | ERROR | ECHO_DELAY
    assert "jobError: job 1: j3" in jobs.agent.log
    with refused(107, "j15 Job was aborted"):
        jobs.set(1, command="start")
    assert vector(jobs.set(1, command="reset"))[0] == DEFINED | ABORTED | ECHO_DELAY
    jobs.set(1, port=7, count=1, command="start")
    assert "lastError" not in jobs.wait(1, state="done")
    assert jobs.run(protocol="connect", port=70)["lastError"].startswith("j3")


def serve_once(port, behave):
    listener = socket.create_server(("127.0.0.1", port))

    def serve():
        with listener, listener.accept()[0] as connection:
            behave(connection)
    threading.Thread(target=serve, daemon=True).start()


def test_each_error_from_its_cause(lab, jobs):
    nft(lab, "input", "tcp dport 73 drop", "udp dport 74 reject with icmp type host-unreachable")
    lab.ip("route add blackhole 192.0.2.8", "route add prohibit 192.0.2.9")
    serve_once(70, lambda connection: connection.sendall(connection.recv(64)))
    serve_once(71, lambda connection: (connection.sendall(b"220 hello\r\n"), connection.recv(64)))
    with socket.create_server(("127.0.0.1", 72)):
        stuffed = jobs.start(protocol="tcp", mode="sink", port=72, rate=0, sizeMin=60000, **ENDLESS)
        unanswered = jobs.start(protocol="tcp", port=73)
        jobs.wait(unanswered, lambda row: vector(row)[1] == OPEN_WAIT)
        jobs.wait(stuffed, lambda row: vector(row)[1] == OPEN | SEND_WAIT | HAS_SENT)
        assert jobs.run(protocol="tcp", host="192.0.2.7")["lastError"].startswith("j2 Dead foreign")
        closed = jobs.run(protocol="tcp", port=70)
        assert closed["lastError"].startswith("j4 Unexpected connection close")
        assert vector(closed)[1] == ABORT | HAS_READ | HAS_SENT
        assert "not an echo service" in jobs.run(protocol="tcp", port=71)["lastError"]

        cases = {"j1 Connection error: refused by 127.0.0.1:75": dict(port=75),
                 "j2 Dead foreign host: cannot reach 127.0.0.1:74": dict(port=74),
                 "j2 Dead foreign host: cannot send to 192.0.2.7:7": dict(host="192.0.2.7"),
                 "j1 Connection error: cannot send to 192.0.2.8:7: the route is a blackhole":
                     dict(host="192.0.2.8"),
                 "j1 Connection error: cannot send to 192.0.2.9:7: the route prohibits":
                     dict(host="192.0.2.9")}
        for text, case in cases.items():
            result = jobs.run(count=5, rate=100, timeout=100, **case)
            left = 0 if "cannot send" in text else 5
            assert [result[name] for name in ("state", "sent", "lost", "unsent", "loss")] == [
                "done", left, left, 5 - left, 1000000]
            assert result["lastError"].startswith(text)
            assert jobs.agent.log.count(f"jobError: job {result['id']}:") == 1

        result = jobs.run(mode="sink", rate=0, count=500, port=75)
        assert (result["sent"], "refused by 127.0.0.1:75" in result["lastError"]) == (500, True)
        result = jobs.run(mode="sink", rate=0, count=5, host="192.0.2.7")
        assert (result["sent"], result["missed"], result["lastError"][:2]) == (0, 5, "j2")

        assert "Connection timed out" in jobs.wait(unanswered)["lastError"]
        result = jobs.wait(stuffed)
        assert result["lastError"].startswith("j6 TCP send error")
        assert result["octetsSent"] < 1e6, "the kernel would have taken megabytes"


def test_jobs_go_on_when_descriptors_run_out(jobs):
    steady = jobs.start(rate=100, **ENDLESS)
    received = jobs.wait(steady, lambda row: row["received"])["received"]
    limits = resource.prlimit(jobs.agent.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(jobs.agent.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    assert jobs.run(protocol="tcp")["lastError"].startswith("j5 TCP/UDP buffer unavailable")
    assert jobs.run(count=3, rate=100)["received"] == 3
    jobs.wait(steady, lambda row: row["received"] > received)
    resource.prlimit(jobs.agent.pid, resource.RLIMIT_NOFILE, limits)


def test_many_jobs_share_sockets_and_keep_their_own_errors(lab):
    lines = [f"traf job {number} 127.0.0.1 rate 5 count 3 " +
             ("port 70" if number % 50 == 49 else "timeout 20s") for number in range(600)]
    lab.agent(SERVICES)
    agent = lab.agent("\n".join(lines), preexec_fn=lambda: resource.setrlimit(
        resource.RLIMIT_NOFILE, (200, 200)))
    agent.wait_log(" done: ", 600)
    for job in Jobs(agent).all("port", "sent", "received", "foreign", "lastError"):
        closed = job["port"] == 70
        assert (job["sent"], job["received"], job["foreign"]) == (3, 0 if closed else 3, 0)
        assert ("lastError" in job) == closed


def test_the_cap_holds_over_all_jobs_and_is_shared(lab):
    jobs = Jobs(lab.agent("sink listen 127.0.0.1\ntraf max-rate 600"))
    for settings in (dict(rate=0), dict(rate=5000), dict(rate=0, protocol="tcp"), dict(rate=20)):
        jobs.add(mode="sink", duration=2000, **settings)

    def run_is_fair():
        """The cap and the counts hold every time. Shares do only if the host stalls no thread."""
        began = time.monotonic()
        jobs.manager.set_match("traf.jobs", {}, command="start")
        *greedy, modest = [jobs.wait(job) for job in (1, 2, 3, 4)]
        sent = [job["sent"] for job in greedy]
        assert sum(sent) + modest["sent"] <= 600 * (time.monotonic() - began + 0.1)
        assert modest["sent"] + modest["missed"] == 40
        assert greedy[1]["sent"] + greedy[1]["missed"] == 10000
        return max(sent) < 2 * min(sent) and modest["sent"] > 30

    assert any(run_is_fair() for _ in range(3))
