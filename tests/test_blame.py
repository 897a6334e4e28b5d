"""Whose fault it was: the network's, one direction's, the timeout's or the agent's own."""

import resource
import socket
import threading
import time

import pytest

from lab import osi
from lab.traf import FAR, KINDS, SERVICES, TARGETS, Far, FarEnd, Jobs, counters, declare, nft


@pytest.mark.parametrize("protocol", ["udp", "stamp"])
def test_corrupt_replies_are_loss_and_not_drops(lab, protocol):
    far = Far(lab)
    for host in (lab, far.host):
        host.run("ethtool", "-K", "eth0", "rx", "off", "tx", "off")
    nft(far.host, "postrouting", *(f"meta nfproto {family} udp sport {{7, 862}} "
                                   "numgen inc mod 2 0 counter udp checksum set 0x1234"
                                   for family in ("ipv4", "ipv6")))
    jobs = Jobs(lab.agent(TARGETS))
    for host in FAR:
        jobs.start(protocol=protocol, host=host, count=100, rate=200, sizeMin=200, timeout=3000)
    for row in jobs.wait_all(lambda row: row["state"] == "done"):
        assert [row[name] for name in ("lost", "dropped", "loss", "health")] == [
            50, 0, 500000, "degraded"]
    assert counters(far.host) == [50, 50]


def test_loss_keeps_its_direction_when_the_reflector_restarts(lab):
    far = Far(lab)
    nft(lab, "input", "udp sport 862 numgen inc mod 10 5 counter drop")
    jobs = Jobs(lab.agent(TARGETS))
    job = jobs.start(protocol="stamp", stateful="true", host=FAR[0], duration=0, rate=100,
                     timeout=2000)
    jobs.wait(job, lambda row: row["received"] > 100)
    far.agent.restart()
    so_far = jobs.get(job)["received"]
    jobs.wait(job, lambda row: row["received"] > so_far + 100)
    (backward,) = counters(lab)
    lab.run("nft", "flush", "ruleset")
    sent = jobs.get(job)["sent"]
    row = jobs.wait(job, lambda row: row["sent"] > sent + 250)
    # One at the restart may belong to neither, and a few may follow the reading of the counter.
    assert row["lostForward"] == 0 and backward - 2 <= row["lostBackward"] <= row["lost"]
    assert {period["lostForward"] for period in jobs.history(job)} <= {0}


def slow_echo(server, delay):
    connection = server.accept()[0]
    with connection:
        while data := connection.recv(4096):
            time.sleep(delay)
            delay = 0
            connection.sendall(data)


def test_a_path_that_is_slower_than_the_timeout(lab):
    jobs = Jobs(lab.agent())

    def answer(packet):
        threading.Timer(1, far.socket.sendto, (packet, far.sender)).start()
        return []

    with FarEnd(answer) as far, socket.create_server(("127.0.0.1", 70)) as server:
        threading.Thread(target=slow_echo, args=(server, 1), daemon=True).start()
        jobs.start(port=far.port, count=3, timeout=200)
        jobs.start(port=70, protocol="tcp", count=3, timeout=200)
        endless = jobs.start(port=far.port, duration=0, timeout=200)
        rows = jobs.wait_all(lambda row: row["totalPeriods"])
        jobs.set(endless, command="abort")
        time.sleep(1.2)
    assert [row["late"] for row in rows[:2]] == [3, 3]
    for row in rows:
        assert (row["health"], row["received"]) == ("degraded", 0)
        assert "timeout of 200 ms; raise the timeout" in row["lastError"]


def test_a_shortage_of_descriptors_is_not_the_paths_fault(lab):
    Far(lab)
    jobs = Jobs(lab.agent(TARGETS))
    assert jobs.all() == []  # so the manager's connection has its descriptor
    limits = resource.prlimit(jobs.agent.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(jobs.agent.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    kinds = [kind for kind in KINDS if kind["protocol"] != "icmp"]  # whose sockets are open already
    for kind in kinds + [dict(host=FAR[0], interface="eth0"), dict(host="fe80::2%eth0"),
                         dict(host="far.test")]:
        jobs.start(**kind, count=3, rate=50, interval=500, timeout=5000, lossThreshold=1)
    for row in jobs.wait_all(lambda row: row["totalPeriods"] > 1):
        assert (row["health"], row["alarms"], row["lastError"][:2]) == ("unknown", 0, "j5"), row
        assert row["totalPeriodsUnknown"] == row["totalPeriods"]
    assert "pathDown" not in jobs.agent.log
    jobs.set(row["id"], command="end")
    resource.prlimit(jobs.agent.pid, resource.RLIMIT_NOFILE, limits)
    jobs.wait_all(lambda row: row["health"] == "up" and "lastError" not in row)


@pytest.mark.parametrize("cap", ["max-rate 20", "max-bit-rate 10k"])
def test_the_cap_is_a_shortage_but_hides_no_dead_path(lab, cap):
    jobs = Jobs(lab.agent(f"{SERVICES}traf {cap}"))
    nft(lab, "input", "udp dport 70 drop")
    settings = dict(rate=100, duration=1500, lossThreshold=1)
    alive, dead = [jobs.wait(job) for job in (jobs.start(**settings, timeout=20000),
                                              jobs.start(**settings, port=70))]
    assert (alive["health"], alive["alarms"], alive["lost"]) == ("unknown", 0, 0)
    assert alive["missed"] > 0 and "traf max-rate" in alive["lastError"]
    assert (dead["health"], dead["alarms"]) == ("down", 1)


def test_many_first_runs_are_spread_out(lab):
    jobs = Jobs(lab.agent(declare([dict(host="127.0.0.1", mode="sink", count=1, interval="1h")]
                                  * 2000)))
    early = sum(row["totalPeriods"] for row in jobs.all("totalPeriods"))
    due = sorted(row["nextRun"] for row in jobs.all("nextRun", "totalPeriods")
                 if not row["totalPeriods"])
    assert early < 1500 and len({text[:19] for text in due}) > 15


@pytest.mark.parametrize("family", [0, 1], ids=["ipv4", "ipv6"])
def test_dead_neighbours_hold_up_no_other_job(lab, family):
    Far(lab)
    live = [dict(host=FAR[family], rate=1, duration=0, timeout="20s")] * 200
    dead = [dict(host=("192.0.2.%d", "2001:db8::%d")[family] % (100 + number), rate=50, size=1400,
                 duration=0) for number in range(60)]
    jobs = Jobs(lab.agent(TARGETS + declare(live)))
    jobs.wait(200, lambda row: row["received"])
    assert jobs.agent.reload(TARGETS + declare(live + dead))
    jobs.wait(260, lambda row: row["totalPeriods"])
    rows = jobs.all("health", "totalMissed", "totalLost")
    assert [row for row in rows[:200] if row["totalMissed"] or row["health"] == "unknown"] == []
    assert jobs.get(260)["health"] == "down"


def test_what_never_left_is_not_sent(lab):
    lab.link("eth0", lab.host(), "eth0")
    jobs = Jobs(lab.agent(f"{TARGETS}osi address {osi.nsap(1)} interface eth0"))
    lab.ip("link set eth0 down")
    kinds = KINDS + [dict(host=FAR[0], mode="sink"), dict(host=osi.nsap(2), protocol="clnp"),
                     dict(host=osi.nsap(2), protocol="clnp", mode="sink")]
    for kind in kinds:
        jobs.start(**kind, count=4, rate=100, interval=500)
    for row in jobs.wait_all(lambda row: row["health"] == "down" and not jobs.latest(
            row["id"])["sent"]):
        latest = jobs.latest(row["id"])
        assert latest["unsent"] == latest["missed"] == (0 if row["protocol"] == "tcp" else 4)
        assert (latest["loss"], latest.get("octetsSent", 0)) == (1000000, 0)


@pytest.mark.parametrize("hook, number, harm, direction", [
    ("input", "@th,64,32", "drop", "lostForward"),
    ("postrouting", "@th,256,32", "udp dport set 1", "lostBackward"),
])
def test_a_period_that_begins_in_an_outage_knows_its_direction(lab, hook, number, harm, direction):
    far = Far(lab)
    # At 100 a second, the first period ends with packet 499.
    nft(far.host, hook, f"meta l4proto udp {number} 450-549 {harm}")
    jobs = Jobs(lab.agent(TARGETS))
    job = jobs.start(protocol="stamp", stateful="true", host=FAR[0], duration=0, rate=100)
    row = jobs.wait(job, lambda row: row["totalPeriods"] >= 2)
    second = jobs.history(job)[1]
    assert row["lost"] == row[direction] == 100
    assert 0 < second["lost"] == second[direction] < 100


def stamp_reply(request, number):
    return number.to_bytes(4) + request[4:16] + request[4:12] + request[:14] + bytes(6)


@pytest.mark.parametrize("replies, forward, backward", [
    # The numbering starts again at packet 30, while replies are being lost, and passes its old end.
    ({**{n: [(n, n)] for n in range(10)}, **{n: [(n, n - 30)] for n in range(50, 60)}}, 0, 10),
    # Packets 2 and 3 never arrive. Packet 5 is copied, and both its replies are overtaken.
    ({1: [(1, 1), (0, 0)], 4: [(4, 2)], 6: [(6, 5), (5, 3), (5, 4)]}, 2, 0),
    # The first packet after a restart is copied, and packet 4 never arrives.
    ({0: [(0, 0)], 1: [(1, 1)], 2: [(2, 2)], 3: [(3, 0), (3, 1)], 5: [(5, 2)]}, 1, 0),
], ids=["restart", "copy", "both"])
def test_a_disturbed_numbering_blames_no_direction_wrongly(lab, replies, forward, backward):
    """`replies` has, for each packet that arrives, (packet, number) of what is then sent back."""
    requests = {}

    def answer(request):
        requests[packet := int.from_bytes(request[:4])] = request
        return [stamp_reply(requests[own], number) for own, number in replies.get(packet, [])]

    with FarEnd(answer) as far:
        row = Jobs(lab.agent()).run(protocol="stamp", stateful="true", port=far.port, rate=200,
                                    count=max(replies) + 1, timeout=3000)
    assert (row["lostForward"], row["lostBackward"]) == (forward, backward)
