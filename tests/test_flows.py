"""Flows, bursts, remarking and MOS, held to what a firewall on the path was told to do."""

import socket
import threading

import pytest

from lab import wait_for
from lab.hops import FiveHops, address
from lab.services import dnsmasq, nginx
from lab.traf import FAR, SERVICES, TARGETS, Far, FarEnd, Jobs, counters, nft, refused

REQUESTS = {"udp": "udp dport 7", "stamp": "udp dport 862",
            "icmp": "meta l4proto { icmp, icmpv6 } @th,0,8 { 8, 128 }"}


def flows(jobs, number, *columns):
    return [tuple(row[column] for column in columns)
            for row in jobs.manager.rows("traf.flows", job=number)]


@pytest.mark.parametrize("host", FAR)
def test_the_flows_that_lose_are_named(lab, host):
    far = Far(lab)
    dnsmasq(far.host, "--host-record=www.test,192.0.2.10")
    nginx(far.host, "server { listen 80; listen [::]:80; return 200; }")
    far.drop("meta l4proto { tcp, udp } th sport 40002")
    jobs = Jobs(lab.agent(TARGETS))
    url = f"http://[{host}]/" if ":" in host else f"http://{host}/"
    kinds = [dict(protocol="udp"), dict(protocol="stamp"), dict(protocol="connect"),
             dict(protocol="dns", query="www.test"), dict(protocol="http", host=url),
             dict(protocol="dns", query="www.test", transport="tcp")]
    for number in [jobs.start(**dict(host=host, sourcePort=40000, flows=4, count=16, rate=100,
                                     timeout=300) | kind) for kind in kinds]:
        row = jobs.wait(number)
        assert (row["loss"], row["flowsLosing"], row["health"]) == (250000, 1, "degraded"), row
        assert flows(jobs, number, "sourcePort", "sent", "lost", "loss") == [
            (40000, 4, 0, 0), (40001, 4, 0, 0), (40002, 4, 4, 1000000), (40003, 4, 0, 0)]
        assert "lostForward" not in row
    assert "40002     4     4  100%" in jobs.agent.ctl("job", "show", 1).stdout


@pytest.mark.parametrize("family", [0, 1], ids=["ipv4", "ipv6"])
def test_one_bad_member_of_a_bundle_shows_in_each_period(lab, family):
    path = FiveHops(lab)
    path.route(path.r1, 2, 3)
    path.far.agent("echo listen 0.0.0.0\necho listen [::]\n")
    path.r2b.run("nft", "add table inet lab; add set inet lab ports "
                 "{ type inet_service; flags dynamic; }")
    nft(path.r2b, "forward", "udp dport 7 add @ports { udp sport } drop")
    jobs = path.jobs()
    number = jobs.start(host=address(family, 7), flows=32, rate=64, duration=0, timeout=300)
    latest = wait_for(lambda: jobs.latest(number))
    dead = path.r2b.run("nft", "list", "set", "inet", "lab", "ports").stdout
    rows = flows(jobs, number, "sourcePort", "loss")
    assert len(dict(rows)) == 32 and 0 < latest["flowsLosing"] < 32
    assert rows == [(port, 1000000 if str(port) in dead else 0) for port, _ in rows]
    path.route(path.r1, 2)
    jobs.wait(number, lambda row: row["health"] == "up")
    assert set(flows(jobs, number, "loss")) == {(0,)}
    jobs.set(number, command="end")
    assert jobs.manager.rows("traf.flows") == []


def test_a_flow_that_this_host_drops_does_not_hold_up_the_others(lab):
    nft(lab, "output", "udp sport 40001 drop")
    jobs = Jobs(lab.agent(SERVICES))
    row = jobs.run(sourcePort=40000, flows=3, count=30, rate=200)
    assert (row["received"], row["unsent"], row["lossBursts"]) == (20, 10, 10)
    assert flows(jobs, row["id"], "received", "unsent") == [(10, 0), (0, 10), (10, 0)]


def test_jobs_share_a_source_port_unless_their_replies_would_mix(lab):
    jobs = Jobs(lab.agent(SERVICES + "echo listen 127.0.0.2"))
    same = dict(sourcePort=40000, flows=2, duration=0, rate=50)
    good = [jobs.start(host=host, dscp=dscp, **same)
            for host, dscp in (("127.0.0.1", 0), ("127.0.0.2", 46), ("::1", 0))]
    jobs.wait_all(lambda row: row["received"])
    row = jobs.run(sourcePort=40001, count=1)
    assert row["health"] == "unknown" and "another job sends there" in row["lastError"]
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        other.bind(("0.0.0.0", 41000))
        row = jobs.run(sourcePort=41000, count=1)
    assert row["health"] == "unknown" and "source port 41000 is in use" in row["lastError"]
    for number in good:
        row = jobs.wait(number, lambda row: row["received"] > 30)
        assert (row["lost"], row["foreign"]) == (0, 0)


def test_flows_follow_an_interface_that_is_made_anew(lab):
    far = Far(lab)
    jobs = Jobs(lab.agent(TARGETS))
    for port, host in enumerate(FAR):
        for own in dict(interface="eth0"), dict(sourcePort=40000 + 10 * port), dict(
                sourcePort=41000 + 10 * port, interface="eth0"):
            jobs.start(host=host, flows=3, duration=0, rate=30, timeout=200, **own)
    jobs.wait_all(lambda row: row["received"])
    lab.ip("link del eth0")
    before = {row["id"]: row["received"] for row in jobs.wait_all(lambda row: row["unsent"] > 5)}
    far.plug()
    jobs.wait_all(lambda row: row["received"] > before[row["id"]] + 20)


@pytest.mark.parametrize("protocol", ["udp", "stamp"])
def test_a_reply_from_another_port_counts_on_request(lab, protocol):
    jobs = Jobs(lab.agent(SERVICES))
    nft(lab, "postrouting", "udp sport { 7, 862 } udp sport set 5000")
    plain, lenient = (jobs.run(protocol=protocol, count=3, rate=50, timeout=100, anyPort=choice)
                      for choice in ("false", "true"))
    assert (plain["received"], plain["foreign"], lenient["received"]) == (0, 3, 3)
    nft(lab, "postrouting", "udp sport 5000 ip saddr set 127.0.0.9")
    row = jobs.run(protocol=protocol, count=3, rate=50, timeout=100, anyPort="true", flows=2)
    assert (row["received"], row["foreign"]) == (0, 3)


@pytest.mark.parametrize("protocol", REQUESTS)
def test_bursts_and_remarking_agree_with_the_firewall(lab, protocol):
    far = Far(lab)
    request = REQUESTS[protocol]
    nft(far.host, "input", f"{request} numgen inc mod 50 {{ 0, 10-14, 20-21, 49 }} drop")
    nft(far.host, "prerouting", f"{request} ip dscp ef numgen inc mod 10 5 ip dscp set 0 counter",
        f"{request} ip6 dscp ef numgen inc mod 10 5 ip6 dscp set 8 counter")
    jobs = Jobs(lab.agent(TARGETS))
    for host in FAR:
        row = jobs.run(protocol=protocol, host=host, count=100, rate=500, timeout=300, dscp=46)
        assert (row["lost"], row["lossBursts"], row["longestBurst"]) == (18, 7, 5)
        assert row["remarked"] == jobs.latest(row["id"])["remarked"] == 10
    assert counters(far.host) == [10, 10]


def test_unsent_and_lost_packets_make_one_burst(lab):
    jobs = Jobs(lab.agent(SERVICES))
    nft(lab, "output", "udp dport 7 numgen inc mod 20 { 5-7, 15 } drop")
    nft(lab, "input", "udp dport 7 numgen inc mod 16 { 3-5, 9 } drop")
    row = jobs.run(count=20, rate=200, timeout=300)
    assert (row["unsent"], row["lost"], row["lossBursts"], row["longestBurst"]) == (4, 4, 3, 6)


def test_a_burst_counts_in_each_period_that_it_touches(lab):
    jobs = Jobs(lab.agent(SERVICES))
    nft(lab, "input", "udp dport 7 numgen inc mod 1000 { 3, 40-69 } drop")
    number = jobs.start(duration=0, timeout=200)
    row = jobs.wait(number, lambda row: row["totalPeriods"] == 2)
    first, second = jobs.history(number)[:2]
    assert (row["lossBursts"], row["longestBurst"]) == (2, 30)
    assert (first["lossBursts"], first["longestBurst"]) == (2, first["lost"] - 1)
    assert (second["lossBursts"], second["longestBurst"]) == (1, second["lost"])


def mos(row, ie, bpl):
    d, p = row["rttMean"] / 2000, row["loss"] / 10000
    r = 93.2 - 0.024 * d - 0.11 * max(0, d - 177.3) - ie - (95 - ie) * p / (p + bpl)
    return 100 * (1 + 0.035 * r + 0.000007 * r * (r - 60) * (100 - r))


@pytest.mark.parametrize("codec, size, ie, bpl", [("g711", 172, 0, 25.1), ("g729", 32, 11, 19)])
def test_a_codec_sets_size_and_rate_and_gives_a_score(lab, codec, size, ie, bpl):
    sizes = []

    def answer(datagram):
        sizes.append(len(datagram))
        if len(sizes) != 25:
            threading.Timer(0.4, far.socket.sendto, [datagram, far.sender]).start()
        return []

    jobs = Jobs(lab.agent(SERVICES))
    with FarEnd(answer) as far:
        row = jobs.run(codec=codec, port=far.port, duration=1000, timeout=2000)
    assert sizes == [size] * 50 and row["loss"] == 20000
    assert abs(row["mos"] - mos(row, ie, bpl)) <= 0.5
    assert jobs.run(codec=codec, port=9, count=2, timeout=50)["mos"] == 100
    assert jobs.run(codec=codec, protocol="stamp", count=2)["sizeMin"] == max(size, 44)
    assert "mos" not in jobs.run(count=1)


@pytest.mark.parametrize("settings, text", [
    (dict(sourcePort=7), "at least 1024"), (dict(sourcePort=65535, flows=2), "pass port 65535"),
    (dict(protocol="icmp", flows=2), "no ports"), (dict(protocol="tcp", flows=2), "one flow"),
    (dict(protocol="connect", anyPort="true"), "over UDP"), (dict(flows=257), "256"),
    (dict(codec="g711", rate=10), "a rate of 50"), (dict(codec="g729", mode="sink"), "come back")])
def test_bad_settings_are_refused(lab, settings, text):
    with refused(None, text):
        Jobs(lab.agent()).add(**settings)
