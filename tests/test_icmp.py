"""ICMP jobs, by raw sockets and by ping sockets. The far end is a Linux kernel, and the right
answers come from its counters and a router's."""

import json
import signal
import socket
import struct
import threading

import pytest

from lab import program, wait_for
from lab.clock import steady_clock
from lab.hemp import Refused
from lab.traf import Jobs, Tap, counters, declare, nft

FAR = ("198.51.100.2", "2001:db8:2::2")
ROUTER = ("192.0.2.2", "2001:db8:1::2")
TARGETS = "traf target 0.0.0.0/0\ntraf target ::/0\n"
REQUEST = ("icmp type echo-request", "icmpv6 type echo-request")
REPLY = ("icmp type echo-reply", "icmpv6 type echo-reply")

families = pytest.mark.parametrize("family", [0, 1], ids=["ipv4", "ipv6"])


@pytest.fixture(params=["raw", "ping"])
def sockets(request, lab):
    if request.param == "ping":
        lab.run("sysctl", "-qw", "net.ipv4.ping_group_range=0 65534")
    return request.param


def routed(lab):
    """Returns the router and the far host."""
    router, far = lab.host(), lab.host()
    lab.link("eth0", router, "near", "192.0.2.1/24", f"{ROUTER[0]}/24")
    router.link("far", far, "eth0", "198.51.100.1/24", f"{FAR[0]}/24", mtu=1300)
    router.run("sysctl", "-qw", "net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1",
               "net.ipv4.icmp_ratelimit=0", "net.ipv6.icmp.ratelimit=0")
    router.ip(f"addr add {ROUTER[1]}/64 dev near nodad", "addr add 2001:db8:2::1/64 dev far nodad")
    lab.ip("addr add 2001:db8:1::1/64 dev eth0 nodad", f"route add default via {ROUTER[0]}",
           f"route add default via {ROUTER[1]}")
    far.ip(f"addr add {FAR[1]}/64 dev eth0 nodad", "route add default via 198.51.100.1",
           "route add default via 2001:db8:2::1")
    for host in FAR:
        wait_for(lambda: lab.run("ping", "-c1", "-W1", host, status=None).returncode == 0)
    return router, far


def pings(lab, config=""):
    return Jobs(lab.agent(TARGETS + config))


@families
def test_counts_agree_with_a_router_across_a_wrap_and_beside_other_pings(lab, sockets, family):
    router, _ = routed(lab)
    ours = "meta length > 120"
    nft(router, "forward", f"{REQUEST[family]} {ours} counter",
        f"{REQUEST[family]} {ours} numgen inc mod 100 0 drop",
        f"{REPLY[family]} {ours} numgen inc mod 70 0 drop", f"{REPLY[family]} {ours} counter")
    other = lab.spawn("ping", "-q", "-i", "0.005", FAR[family])
    jobs = pings(lab)
    shape = dict(protocol="icmp", host=FAR[family], sizeMin=100, sizeMax=200, timeout=3000)
    ids = [jobs.start(**shape, count=70000, rate=20000)]
    ids += [jobs.start(**shape, count=100, rate=50) for _ in range(5)]
    rows = [jobs.wait(number) for number in ids]
    assert [row["sent"] for row in rows] == [70000] + [100] * 5
    assert counters(router) == [70500, sum(row["received"] + row["dropped"] for row in rows)]
    for row in rows:
        assert row["received"] + row["lost"] == row["sent"] and row["replyTtl"] == 63
        assert (row["duplicates"], row["damaged"], row["foreign"], row["late"]) == (0, 0, 0, 0)
    assert other.running


@families
def test_each_setting_reaches_the_wire_whatever_other_jobs_use(lab, sockets, family):
    router, _ = routed(lab)
    ip, source = (("ip", "192.0.2.9"), ("ip6", "2001:db8:1::9"))[family]
    lab.ip(f"addr add {source}/" + ("24 dev eth0", "64 dev eth0 nodad preferred_lft 0")[family])
    wait_for(lambda: lab.run("ping", "-c1", "-I", source, FAR[family], status=None).returncode == 0)
    cases = [(dict(dscp=46), f"{ip} dscp 46"),
             (dict(ttl=9), ("ip ttl 9", "ip6 hoplimit 9")[family]),
             (dict(source=source, interface="eth0"), f"{ip} saddr {source}"),
             (dict(sizeMin=999, sizeMax=999), f"meta length {999 + 8 + (20, 40)[family]}")]
    cases += [(dict(dontFragment="true"), "ip frag-off & 0x4000 != 0")][family:]
    nft(router, "prerouting", *(f"{REQUEST[family]} {match} counter" for _, match in cases))
    jobs = pings(lab)
    ids = [jobs.start(protocol="icmp", host=FAR[family], count=10, rate=50, **settings)
           for settings, _ in [*cases, ({}, "")]]
    rows = [jobs.wait(number) for number in ids]
    assert [row["received"] for row in rows] == [10] * len(ids)
    assert rows[3]["octetsSent"] == rows[3]["octetsReceived"] == 9990
    assert counters(router) == [10] * len(cases)
    assert jobs.run(protocol="icmp", host=ROUTER[family], count=2, sizeMin=65507)["received"] == 2
    absent = jobs.run(protocol="icmp", host=FAR[family], source=source[:-1] + "8", count=1)
    assert "no interface has it" in absent["lastError"]


@families
def test_errors_name_their_cause_and_sender_and_reach_only_their_job(lab, sockets, family):
    router, _ = routed(lab)
    nft(router, "forward", f"{('ip', 'ip6')[family]} dscp 8 reject with icmpx admin-prohibited")
    jobs = pings(lab)
    cases = [(dict(ttl=1), "the TTL ran out"), (dict(dscp=8), "it is administratively prohibited"),
             (dict(sizeMin=1400, dontFragment="true"), "the packet is too big"),
             (dict(host=("203.0.113.1", "2001:db8:9::1")[family]), "Network is unreachable")]
    shape = dict(protocol="icmp", host=FAR[family], count=5, rate=20, timeout=300, interval=1000)
    good = jobs.start(**shape)
    ids = [jobs.start(**{**shape, **settings}) for settings, _ in cases]
    for number, (settings, cause) in zip(ids, cases):
        row = jobs.wait(number, lambda row: row["health"] == "down")
        host = settings.get("host", FAR[family])
        assert row["lastError"].endswith(f"cannot reach {host}: {cause}, says {ROUTER[family]}")
    assert jobs.wait(good, lambda row: row["totalPeriods"] > 1)["health"] == "up"
    assert [period for period in jobs.history(good) if "lastError" in period] == []


@families
def test_a_job_never_goes_round_its_interface(lab, sockets, family):
    router, _ = routed(lab)
    lab.link("eth1", lab.host(), "eth1", "203.0.113.1/24")
    nft(router, "prerouting", f"{REQUEST[family]} counter")
    jobs = pings(lab)
    for source in None, ("192.0.2.1", "2001:db8:1::1")[family]:
        row = jobs.run(protocol="icmp", host=FAR[family], interface="eth1", source=source, count=2,
                       timeout=100, duration=500)
        assert (row["health"], counters(router)) == ("down", [0])


def checksum(data):
    total = sum(struct.unpack(f"!{len(data) // 2}H", data))
    while total >> 16:
        total = (total & 0xffff) + (total >> 16)
    return struct.pack("!H", ~total & 0xffff)


def test_a_far_end_that_copies_alters_and_quotes_little(lab, sockets):
    """The size of a request says what becomes of it."""
    lab.run("sysctl", "-qw", "net.ipv4.icmp_echo_ignore_all=1")
    far = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_ICMP)

    def send(kind, rest, sum_=None):
        far.sendto(kind + (sum_ or checksum(kind + rest)) + rest, ("127.0.0.1", 0))

    def serve():
        while len(packet := far.recv(2000)) > 28:
            size, rest = len(packet) - 28, packet[24:]
            if packet[20] != 8:
                continue
            if size == 20:
                send(b"\0\0", rest)
                send(b"\0\0", rest)
            elif size == 22:
                send(b"\0\0", rest[:-1] + bytes([rest[-1] ^ 1]))
            elif size == 24:
                send(b"\0\0", rest, b"\x12\x34")
            elif size == 26:
                send(b"\3\1", bytes(4) + packet[:28])

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    jobs = pings(lab)
    ids = [jobs.start(protocol="icmp", sizeMin=size, sizeMax=size, count=5, timeout=3000)
           for size in (20, 22, 24, 26)]
    copied, altered, corrupt, rejected = rows = [jobs.wait(number) for number in ids]
    send(b"\0\0", bytes(4))
    thread.join()
    far.close()
    assert (copied["received"], copied["duplicates"]) == (5, 5)
    assert (altered["lost"], altered["damaged"]) == (5, 5)
    assert (corrupt["lost"], corrupt["damaged"]) == (5, 0)
    assert rejected["lost"] == 5
    assert ["says 127.0.0.1" in row.get("lastError", "") for row in rows] == [0, 0, 0, 1]


def test_it_needs_no_capability_under_user(lab, sockets):
    agent = lab.agent("user nobody")
    for host in "127.0.0.1", "::1":
        assert Jobs(agent).run(protocol="icmp", host=host, count=3, rate=100)["received"] == 3
    assert int(agent.status("CapPrm"), 16) == 0
    assert bool(lab.run("ss", "-Haw").stdout.count("icmp")) == (sockets == "raw")


def test_an_agent_that_may_not_ping_gives_the_remedy(lab):
    jobs = Jobs(lab.agent(prefix=("setpriv", "--bounding-set", "-net_raw")))
    error = jobs.run(protocol="icmp", count=1)["lastError"]
    assert "start it as root" in error
    lab.run("sh", "-c", error.split("or run ")[1])
    assert jobs.run(protocol="icmp", count=1)["received"] == 1


def test_settings_that_icmp_lacks_are_refused(lab):
    jobs = Jobs(lab.agent())
    for settings, text in [(dict(port=7), "no ports"), (dict(mode="sink"), "no sink"),
                           (dict(sizeMax=7), "the least is 8"),
                           (dict(family="ipv6"), "not an IPv6 address")]:
        with pytest.raises(Refused, match=text):
            jobs.add(protocol="icmp", **settings)
    assert "not an allowed target" in jobs.agent.ctl("ping", "192.0.2.1", status=1).stderr


@steady_clock()
def test_a_stall_of_the_agent_is_not_counted_as_delay(lab, sockets):
    """The first 128 jobs are on the paced worker, and the rest on a crowd worker."""
    jobs = pings(lab, declare([dict(host="127.0.0.1", protocol="icmp", rate=20, duration=0,
                                    timeout="10s")] * 200))
    for _ in range(20):
        with jobs.agent.frozen():
            threading.Event().wait(0.1)
    jobs.wait(200, lambda row: row["received"] > 40)
    rows = jobs.all("rttP99", "lost")
    assert sum(row["rttP99"] > 20000 for row in rows) < 10 and not any(row["lost"] for row in rows)


def test_tshark_reads_the_requests(lab, sockets):
    jobs = pings(lab)
    with Tap() as tap:
        for host in "127.0.0.1", "::1":
            jobs.run(protocol="icmp", host=host, count=3, rate=100, sizeMin=57, sizeMax=57)
        capture = tap.save(lab.directory / "pings.pcap")
    for kind, code in ("icmp", 8), ("icmpv6", 128):
        good = f"{kind}.type == {code} && {kind}.checksum.status == 1 && {kind}.resp_in"
        assert len(lab.run("tshark", "-2", "-r", capture, "-Y", good).stdout.splitlines()) == 3


def test_hempctl_ping(lab):
    router, _ = routed(lab)
    hosts = lab.file("hosts", f"{FAR[0]} far.test\n{FAR[1]} far.test\n")
    agent = lab.agent(TARGETS, mounts={"/etc/hosts": hosts})
    for option, address in zip(("-4", "-6"), FAR):
        lines = agent.ctl("ping", option, "-c", 2, "-i", "0.7", "far.test").stdout.splitlines()
        assert lines[0] == f"PING far.test ({address}) 56 bytes of data"
        assert f"64 bytes from {address}: icmp_seq=2 ttl=63 time=" in lines[-5]
        assert lines[-2].startswith("2 packets transmitted, 2 received, 0% packet loss, time ")
        assert lines[-1].startswith("rtt min/avg/max/jitter = ")
    spent = agent.ctl("ping", "-c1", "-t1", "-W", "0.2", FAR[0], status=1)
    assert f"no reply: cannot reach {FAR[0]}: the TTL ran out, says {ROUTER[0]}" in spent.stdout
    assert "1 packets transmitted, 0 received, 100% packet loss" in spent.stdout
    assert "icmp_seq" not in agent.ctl("ping", "-q", "-c2", "-i", "10ms", FAR[0]).stdout
    assert agent.json("ping", "-c", 3, "-i", "0.01", "-s", 100, FAR[0])["octetsReceived"] == 300
    assert "--interval" in agent.ctl("ping", "-i", "soon", FAR[0], status=2).stderr

    endless = lab.spawn(program("hempctl"), "-S", agent.socket, "ping", "-i", "0.1", FAR[0])
    endless.wait_log("bytes from")
    nft(router, "forward", "drop")
    endless.wait_log("^no reply")
    assert endless.stop(signal.SIGINT) == 0 and "packet loss" in endless.log
    assert Jobs(agent).all("id") == []


def test_hempctl_ping_from_several_agents(lab):
    agents = [f"127.0.0.1:{port}" for port in (1510, 1511)]
    for address in agents:
        lab.agent(f"hemp listen {address}\nhemp password write pw")
    command = [program("hempctl"), "-H", agents[0], "-H", agents[1], "--password-file",
               lab.file("pw", "pw"), "ping", "-c", 2, "-i", "0.2", "127.0.0.1"]
    text = lab.run(*command).stdout
    for address in agents:
        assert f"{address}  64 bytes from 127.0.0.1: icmp_seq=2" in text
        assert f"{address}  2 packets transmitted, 2 received" in text
    answers = json.loads(lab.run(*command, "--json").stdout)
    assert [answer["result"]["received"] for answer in answers] == [2, 2]
