"""Periods, health and totals, while paths fail and come back."""

import re
import time

import pytest

from lab import osi, snmp, wait_for
from lab.hemp import Monitor
from lab.traf import (FAR, KINDS, SERVICES, TARGETS, Far, FarEnd, Jobs, counters, declare, nft,
                      seconds)

ALL = 1000000
LATEST = f"{snmp.P}.3.5.1"
REPEATING = dict(count=3, rate=50, interval=500, timeout=500)
TOTALS = ("totalSent", "totalReceived", "totalLost", "totalRttSum", "totalLate", "totalMissed",
          "totalUnsent", "totalDropped", "totalPeriods", "totalPeriodsDown", "totalPeriodsUnknown",
          "outages", "downTime")


def is_well(row):
    return row["health"] == "up" and "lastError" not in row


def path_events(jobs, number):
    return re.findall(rf"(pathDown|pathUp|threshold\w+): job {number} ", jobs.agent.log)


@pytest.mark.parametrize("pace", [REPEATING, dict(duration=0)], ids=["repeating", "endless"])
def test_an_outage_of_every_protocol(lab, pace):
    far = Far(lab)
    kinds = [dict(kind, **pace, lossThreshold=900000) for kind in KINDS]
    jobs = Jobs(lab.agent(TARGETS + declare(kinds)))
    before = jobs.wait_all(is_well)
    began = time.time()
    far.drop()
    during = jobs.wait_all(lambda row: row["health"] == "down")
    for row in during:
        assert (row["state"], row["alarms"], row["outages"]) == ("started", 1, 1)
        assert jobs.latest(row["id"])["loss"] == ALL and "lastError" in row
        assert seconds(row["healthSince"]) > began
    far.mend()
    after = jobs.wait_all(is_well)

    for rows in zip(before, during, after):
        for name in TOTALS:
            assert rows[0][name] <= rows[1][name] <= rows[2][name], name
        row = rows[2]
        assert row["discontinuityTime"] == rows[0]["discontinuityTime"]
        # A period that the outage cuts into may cross the threshold, or not yet clear it.
        events = path_events(jobs, row["id"])
        assert set(events[:2]) == {"pathDown", "thresholdCrossed"}
        assert events[2:4] == ["pathUp", "thresholdCleared"]
        periods = jobs.history(row["id"])[:row["totalPeriods"]]
        down = [index for index, period in enumerate(periods) if period["health"] == "down"]
        assert row["totalPeriodsDown"] == len(down)
        span = seconds(periods[down[-1] + 1]["startTime"]) - seconds(periods[down[0]]["startTime"])
        assert row["downTime"] / 1000 == pytest.approx(span, abs=0.2)


def test_a_clnp_path_has_health_too(lab):
    near, far = osi.chain(lab, 2)
    jobs = Jobs(near)
    job = jobs.start(protocol="clnp", host=osi.nsap(2, 2), **REPEATING)
    jobs.wait(job, is_well)
    with far.frozen():
        assert jobs.wait(job, lambda row: row["health"] == "down")["totalLost"] >= 3
    assert jobs.wait(job, is_well)["outages"] >= 1


def test_each_way_to_fail_outright_is_down(lab):
    Far(lab)
    lab.ip("route add blackhole 192.0.2.8")
    resolv = lab.file("resolv.conf", "nameserver 127.0.0.53\n")
    cases = {"j3": dict(host=FAR[0], protocol="tcp", port=81),
             "refused": dict(host=FAR[1], protocol="connect", port=81),
             "nothing listens": dict(host=FAR[1], protocol="stamp", port=81),
             "interface wg0": dict(host=FAR[0], interface="wg0"),
             "interface wg1": dict(host="fe80::2%wg1", mode="sink"),
             "no interface has it": dict(host=FAR[1], source="2001:db8::9"),
             "blackhole": dict(host="192.0.2.8"),
             "unreachable": dict(host="2001:db8:9::1", mode="sink"),
             "cannot resolve": dict(host="nowhere.test"),
             "no OSI address": dict(host=osi.nsap(1), protocol="clnp")}
    jobs = Jobs(lab.agent(TARGETS + declare([dict(case, **REPEATING) for case in cases.values()]),
                          mounts={"/etc/resolv.conf": resolv}))
    for cause, row in zip(cases, jobs.wait_all(lambda row: row["totalPeriods"] > 1), strict=True):
        latest = jobs.latest(row["id"])
        assert (row["state"], row["health"], latest["loss"]) == ("started", "down", ALL), cause
        assert cause in row["lastError"] and cause in latest["lastError"]
        assert path_events(jobs, row["id"]) == ["pathDown"]
        assert row["totalSent"] == 0 or cause in ("refused", "nothing listens")


def test_a_poll_in_mid_run_sees_the_last_whole_period(lab):
    nft(lab, "input", "udp dport 7 numgen inc mod 2 0 drop")
    jobs = Jobs(lab.agent(SERVICES + snmp.EMBEDDED))
    manager = snmp.Manager(lab).wait()
    job = jobs.start(count=10, rate=10, interval=2000)
    assert jobs.latest(job) is None and jobs.get(job)["health"] == "unknown"
    wait_for(lambda: jobs.latest(job))
    polls, in_run = set(), set()
    while jobs.get(job)["totalPeriods"] < 3:
        polls.add((manager.get(f"{LATEST}.49.{job}"), manager.get(f"{snmp.JOB}.76.{job}")))
        in_run.add(jobs.get(job)["sent"])
    assert polls == {(500000, 3)} and len(in_run) > 1
    assert "Gauge32: 10" in manager.run("snmpget", f"{LATEST}.30.{job}").stdout


def test_the_periods_of_an_endless_run_hold_their_own_packets(lab):
    """The last packet of each period is answered only once the next period has begun."""
    held = []

    def answer(packet):
        number = int.from_bytes(packet[4:8])
        held.extend([packet] * (number not in (3, 4, 60)))
        return [] if number % 50 == 49 else [held.pop(0) for _ in list(held)]

    monitor = Monitor()
    jobs = Jobs(lab.agent(monitor.directive))
    with FarEnd(answer) as far:
        job = jobs.start(port=far.port, duration=0, timeout=2000, lossThreshold=30000)
        row = jobs.wait(job, lambda row: row["totalPeriods"] == 2)
    first, second = jobs.history(job)[:2]
    if row["totalMissed"] or first["sent"] != 50:
        pytest.skip("the machine stalled")
    assert [(period["received"], period["lost"], period["loss"], period["health"])
            for period in (first, second)] == [(48, 2, 40000, "degraded"), (49, 1, 20000, "up")]
    assert first["elapsed"] == 5000 and row["run"] == 1
    assert seconds(first["endTime"]) == pytest.approx(seconds(second["startTime"]), abs=0.1)
    assert first["rttMax"] > 50000 and first["rttP99"] == pytest.approx(first["rttMax"], rel=0.02)
    # The events have the period's figures, not those of the run so far.
    for code, loss in ((8, 40000), (9, 20000)):
        assert monitor.wait(code).named(jobs.manager)["traf"]["jobs"][0]["loss"] == loss


def test_an_abort_leaves_every_packet_in_the_history(lab):
    """With a long timeout on a dead path, several periods wait to be judged."""
    far = Far(lab)
    jobs = Jobs(lab.agent(TARGETS, state=True))
    job = jobs.start(host=FAR[0], duration=0, timeout=60000)
    jobs.wait(job, lambda row: row["totalPeriods"])
    nft(far.host, "prerouting", "udp dport 7 counter")
    far.drop("udp dport 7")
    wait_for(lambda: counters(far.host)[1] > 110, "three periods", timeout=50)
    row = jobs.set(job, command="abort")
    periods = jobs.history(job)
    assert sum(period["sent"] for period in periods) == row["totalSent"]
    judged, cut_short = periods[:row["totalPeriods"]], periods[row["totalPeriods"]:]
    assert len(cut_short) >= 3 and {period["health"] for period in cut_short} == {"unknown"}
    assert [period["number"] for period in periods] == list(range(1, len(periods) + 1))

    # Their time is not up time.
    wait_for(lambda: jobs.agent.json("get", "archive")["written"] == len(periods), "the disk")
    [saved] = jobs.agent.json("report")
    assert saved["sent"] == row["totalSent"]
    assert saved["upTime"] == pytest.approx(sum(period["elapsed"] for period in judged), abs=100)


def test_an_alarm_does_not_clear_because_the_job_died(lab):
    far = Far(lab)
    jobs = Jobs(lab.agent(TARGETS))
    job = jobs.add(protocol="tcp", host=FAR[0], port=81, count=1, lossThreshold=500000)
    jobs.set(job, command="start")
    assert jobs.wait(job)["alarms"] == 1
    for stop in (lambda: jobs.set(job, command="abort"), far.agent.stop):
        jobs.set(job, command="reset")
        jobs.set(job, port=7, count=1000, timeout=20000, command="start")
        jobs.wait(job, lambda row: row["received"] > 10)
        stop()
        assert jobs.wait(job)["alarms"] == 1
    assert [period["health"] for period in jobs.history(job)] == ["down", "unknown", "down"]
    assert path_events(jobs, job) == ["thresholdCrossed"]


def test_what_each_kind_of_sink_can_tell(lab):
    far = Far(lab)
    sinks = [dict(host=FAR[0], mode="sink", protocol=protocol, duration=0)
             for protocol in ("udp", "tcp")]
    jobs = Jobs(lab.agent(TARGETS + declare(sinks)))
    udp, tcp = jobs.wait_all(lambda row: row["totalPeriods"])
    assert (udp["health"], udp["totalPeriodsUnknown"], tcp["health"]) == ("unknown", 1, "up")
    assert "totalLost" not in udp and jobs.latest(2)["goodput"] == pytest.approx(5, abs=1)
    far.drop()
    jobs.wait(2, lambda row: row["health"] == "down")
    assert jobs.get(1)["health"] == "unknown"


def test_a_start_begins_the_totals_anew(lab):
    jobs = Jobs(lab.agent(SERVICES))
    job = jobs.add(count=4, rate=100, interval=60000, timeout=20000)
    assert not {"totalSent", "discontinuityTime", "nextRun"} & set(jobs.get(job))
    jobs.set(job, command="start")
    row = jobs.wait(job, lambda row: row["totalPeriods"])
    assert (row["totalReceived"], row["totalRttSum"]) == (4, jobs.latest(job)["rttSum"])
    assert seconds(row["nextRun"]) - seconds(row["discontinuityTime"]) == pytest.approx(60, abs=1)
    assert "nextRun" not in jobs.set(job, command="abort")
    again = jobs.set(job, port=70, command="start")
    assert again["discontinuityTime"] > row["discontinuityTime"]
    assert (again["totalReceived"], again["health"] != "up") == (0, True)


def test_a_job_follows_what_comes_late_or_is_made_anew(lab):
    far = Far(lab)
    endless = [dict(kind, duration=0) for kind in KINDS]
    kinds = [dict(kind, interface="eth0") for kind in endless] + [
        dict(kind, source={FAR[0]: "192.0.2.9", FAR[1]: "2001:db8::9"}[kind["host"]])
        for kind in endless] + [dict(kind, host="fe80::2%eth0") for kind in endless[::2]]
    lab.ip("link del eth0")
    jobs = Jobs(lab.agent(TARGETS + declare(kinds)))
    for _ in range(2):
        rows = jobs.wait_all(lambda row: row["health"] == "down")
        assert {row["state"] for row in rows} == {"started"}
        far.plug()
        lab.ip("addr add 192.0.2.9/24 dev eth0", "addr add 2001:db8::9/64 dev eth0 nodad")
        jobs.wait_all(is_well)
        lab.ip("link del eth0")


def test_a_job_follows_its_name(lab):
    far = Far(lab)
    far.host.ip("addr add 192.0.2.3/24 dev eth0")
    hosts = lab.file("hosts", f"{FAR[0]} far.test\n")
    resolv = lab.file("resolv.conf", "nameserver 127.0.0.53\n")
    kinds = [dict(host="far.test", protocol=protocol, history=1000, **pace)
             for protocol in ("udp", "tcp") for pace in (REPEATING, dict(duration=0))]
    jobs = Jobs(lab.agent(TARGETS + declare(kinds),
                          mounts={"/etc/hosts": hosts, "/etc/resolv.conf": resolv}))
    jobs.wait_all(lambda row: row["totalReceived"])
    hosts.write_text(f"192.0.2.3 far.test\n{FAR[1]} far.test\n")
    for row in jobs.wait_all(lambda row: row["address"] == "192.0.2.3" and row["received"]):
        assert row["outages"] == 0
    lab.ip("addr del 192.0.2.1/24 dev eth0")
    jobs.wait_all(lambda row: row["address"] == FAR[1] and row["received"])

    nft(lab, "output", "ip6 daddr 2001:db9::1 counter")
    hosts.write_text("2001:db9::1 far.test\n")
    for row in jobs.wait_all(lambda row: "not an allowed target" in row.get("lastError", "")):
        assert (row["state"], row["health"]) == ("started", "down")
        assert sum(period.get("sent", 0) for period in jobs.history(row["id"])) == row["totalSent"]
    assert counters(lab) == [0]


def test_a_path_mtu_that_has_recovered(lab):
    router, end = Far(lab).host, lab.host()
    router.link("out", end, "in", "198.51.100.1/24", "198.51.100.2/24")
    router.run("sysctl", "net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1")
    router.ip("addr add 2001:db8:1::1/64 dev out nodad")
    end.ip("addr add 2001:db8:1::2/64 dev in nodad", "route add default via 198.51.100.1",
           "route add ::/0 via 2001:db8:1::1")
    lab.ip(f"route add default via {FAR[0]}", f"route add ::/0 via {FAR[1]}")
    end.agent("echo listen 0.0.0.0\necho listen [::]")
    kinds = [dict(host=host, size=1400, dontFragment="true", **REPEATING)
             for host in ("198.51.100.2", "2001:db8:1::2")]
    jobs = Jobs(lab.agent(TARGETS + "traf target 198.51.100.2\n" + declare(kinds)))
    jobs.wait_all(is_well)
    router.ip("link set out mtu 1300")
    jobs.wait_all(lambda row: row["health"] == "down" and "too big" in row["lastError"])
    router.ip("link set out mtu 1500")
    jobs.wait_all(is_well)


def test_a_persistent_job_that_has_worked_outlives_its_peer(lab):
    far = Far(lab)
    jobs = Jobs(lab.agent(TARGETS, state=True))
    job = jobs.start(protocol="tcp", host=FAR[0], duration=0, persistent="true")
    jobs.wait(job, is_well)
    far.agent.stop()
    assert jobs.wait(job, lambda row: row["health"] == "down")["state"] == "started"
    far.agent.start()
    assert jobs.wait(job, is_well)["run"] > 1


def test_the_latest_period_outlives_its_row_in_the_history(lab):
    jobs = Jobs(lab.agent(SERVICES))
    number = jobs.start(protocol="stamp", count=3, rate=100, interval=60000)
    latest = wait_for(lambda: jobs.latest(number))
    assert "rttHistogram" in latest and jobs.history(number)[0].items() <= latest.items()
    jobs.set(number, history=0)
    assert (jobs.history(number), jobs.latest(number)) == ([], latest)
