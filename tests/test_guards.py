"""No setting and no form of address takes a job past `traf target` or the caps."""

import time

import pytest

from lab import program
from lab.traf import FAR, SERVICES, Far, Jobs, Tap, counters, nft, refused

PROTOCOLS = ("udp", "tcp", "stamp", "connect")
TEST_TRAFFIC = "meta l4proto {tcp, udp} th dport {7, 9, 862}"


@pytest.fixture
def wire(lab):
    """Counts the test packets that leave by eth0, which has the default routes."""
    Far(lab)
    lab.ip(f"route add default via {FAR[0]}", f"route add ::/0 via {FAR[1]}")
    nft(lab, "postrouting", f"oifname eth0 {TEST_TRAFFIC} counter")
    return lambda: counters(lab)[0]


def test_loopback_stays_on_this_host(lab, wire):
    jobs = Jobs(lab.agent(SERVICES))
    for protocol in PROTOCOLS:
        for host in ("127.0.0.1", "::1", "::ffff:127.0.0.1", "localhost"):
            row = jobs.run(protocol=protocol, host=host, interface="eth0", count=1)
            assert row["state"] == "aborted" and "leave out the interface" in row["lastError"]
    for fine in (dict(interface="lo"), dict(source="192.0.2.1"), dict(host="::1%2")):
        assert jobs.run(**fine, count=1, timeout=20000)["sent"] == 1

    lab.ip("addr flush dev lo")
    for host in ("127.0.0.1", "::1"):
        assert "bring up lo" in jobs.run(host=host, count=1)["lastError"]
    assert wire() == 0


def test_an_interface_that_comes_late_does_not_carry_loopback(lab):
    jobs = Jobs(lab.agent("traf job a 127.0.0.1 interface eth0 count 1 interval 100ms"))
    jobs.wait(1, lambda row: "No such device" in row.get("lastError", ""))
    Far(lab)
    assert jobs.wait(1, lambda row: "leave out" in row["lastError"])["totalSent"] == 0


def test_forms_of_address_that_stand_for_another(lab, wire):
    lab.link("eth1", lab.host(), "eth1")
    jobs = Jobs(lab.agent("traf target 0.0.0.0/8\ntraf target ::/127\ntraf target fe80::%eth1/64\n"
                          "traf target 192.0.2.255"))
    for host in ("0.0.0.0", "::", "::ffff:0.0.0.0"):
        with refused(106, "stands for no one host"):
            jobs.add(host=host)
    for path in (dict(host="fe80::2%eth0"), dict(host="fe80::2", interface="eth0"),
                 dict(host="fe80::2")):
        with refused(106, "not an allowed target"):
            jobs.add(**path)
    jobs.run(host="fe80::2%eth1", interface="eth0", mode="sink", count=1)
    assert jobs.run(host="192.0.2.255", mode="sink", count=1)["unsent"] == 1
    assert wire() == 0


def test_multicast_obeys_the_ttl(lab, wire):
    nft(lab, "output", "udp dport 9 ip ttl 7 counter", "udp dport 9 ip6 hoplimit 7 counter")
    jobs = Jobs(lab.agent("traf target 239.0.0.1\ntraf target ff05::1"))
    for host in ("239.0.0.1", "ff05::1"):
        jobs.run(host=host, interface="eth0", mode="sink", ttl=7, count=2, rate=100)
    assert counters(lab) == [4, 2, 2]


def test_the_bit_rate_cap_holds_over_all_jobs(lab):
    cap = 2000000
    jobs = Jobs(lab.agent(f"{SERVICES}traf max-bit-rate 2M"))
    for settings in (dict(sizeMin=60000), dict(sizeMin=100, sizeMax=9000), dict(sizeMin=1400),
                     dict(protocol="tcp", sizeMin=1000), dict(protocol="stamp", sizeMin=1000)):
        jobs.add(**{"mode": "echo" if settings.get("protocol") == "stamp" else "sink", "rate": 0,
                    "duration": 3000, **settings})
    with Tap() as tap:
        began = time.monotonic()
        jobs.manager.set_match("traf.jobs", {}, command="start")
        rows = jobs.wait_all(lambda row: row["state"] == "done")
        taken = time.monotonic() - began
        packets = [packet for packet in tap.packets()
                   if packet.port in (9, 862) and len(packet.data) > 100]
    bits = 8 * sum(row["octetsSent"] for row in rows)
    assert min(row["sent"] for row in rows) > 0 and bits > cap
    assert bits <= min(taken, 3.5) * cap + 8 * 60000
    assert 8 * sum(len(packet.data) - 52 for packet in packets) <= bits


def test_a_bit_rate_cap_that_cannot_be_meant(lab):
    for text, cause in (("999", "the least is 1000"), ("fast", '"fast"'), ("401G", "401G")):
        path = lab.file("a.conf", f"traf max-bit-rate {text}\n")
        assert cause in lab.run(program("hempd"), "-t", "-c", path, status=2).stderr
