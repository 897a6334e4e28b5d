"""Thousands of slow jobs, which share workers, sockets and the history."""

import collections
import signal

import pytest

from lab import program, wait_for
from lab.traf import FAR, SERVICES, TARGETS, Far, Jobs, counters, declare, nft

ENDLESS = dict(rate=1, duration=0, timeout="10s")


def address(number):
    return f"127.1.{number // 250}.{number % 250 + 1}"


def many(count, **settings):
    return [dict(host=address(number), protocol="icmp", **settings) for number in range(count)]


@pytest.mark.parametrize("protocol, match", [("icmp", "icmp type echo-request"),
                                             ("udp", "udp dport 7"), ("stamp", "udp dport 862")])
def test_each_of_many_jobs_to_one_address_counts_its_own(lab, protocol, match):
    """A job's size is its mark, by which the far end drops one in five of every third job's."""
    far = Far(lab)
    nft(far.host, "input", f"{match} counter",
        f"{match} meta length 128 numgen inc mod 5 0 counter drop")
    settings = [dict(host=FAR[0], protocol=protocol, size=(100, 64, 64)[number % 3], count=5,
                     rate=2, timeout="3s") for number in range(900)]
    jobs = Jobs(lab.agent(TARGETS + declare(settings)))
    jobs.agent.wait_log(" done: ", 900, timeout=60)
    rows = jobs.all("sent", "received", "lost", "foreign", "duplicates", "sizeMin")
    assert counters(far.host) == [4500, sum(row["lost"] for row in rows)] == [4500, 300]
    for row in rows:
        assert (row["sent"], row["foreign"], row["duplicates"]) == (5, 0, 0)
        assert row["received"] == 5 or row["sizeMin"] == 100


@pytest.mark.parametrize("groups", ["1 0", "0 0"], ids=["raw", "ping"])
def test_dead_neighbours_change_nothing_for_the_other_hosts(lab, groups):
    lab.run("sysctl", "-qw", f"net.ipv4.ping_group_range={groups}")
    Far(lab)
    live = [dict(host=FAR[0], protocol="icmp", **ENDLESS)] * 400
    dead = [dict(host=f"192.0.2.{100 + number}", protocol="icmp", rate=50, size=1400, duration=0)
            for number in range(60)]
    jobs = Jobs(lab.agent(TARGETS + declare(live)))
    jobs.wait(400, lambda row: row["received"])
    assert jobs.agent.reload(TARGETS + declare(live + dead))
    assert jobs.wait(460, lambda row: row["totalPeriods"])["health"] == "down"
    rows = jobs.all("totalMissed", "totalLost", "lastError")[:400]
    assert [row for row in rows if row != {"totalMissed": 0, "totalLost": 0}] == []


def test_a_reload_changes_only_what_has_changed(lab):
    settings = many(3000, **ENDLESS)
    agent = lab.agent(SERVICES + declare(settings), state=True)
    jobs = Jobs(agent)
    jobs.wait(3000, lambda row: row["received"])
    before = {row["name"]: row for row in jobs.all("id", "name", "discontinuityTime")}
    jobs.set(7, command="end")
    for own in settings[1000:2000]:
        own["size"] = 100
    for own in settings[:500]:
        own["comment"] = "live"
    assert agent.reload(SERVICES + declare(settings[:2500]))
    after = jobs.all("id", "name", "discontinuityTime", "state")
    assert [row["id"] for row in after] == list(range(1, 2501))
    assert {row.pop("state") for row in after} == {"started"}
    assert [row["id"] for row in after if row != before[row["name"]]] == [7, *range(1001, 2001)]
    assert jobs.get(500)["comment"] == "live"

    agent.configure(SERVICES + declare(settings))
    agent.send(signal.SIGHUP)
    assert agent.stop() == 0
    rows = Jobs(agent.start()).all("id", "name")
    assert len(rows) == 3000 and all(row["id"] == before[row["name"]]["id"] for row in rows[:2500])


def test_a_reload_that_forbids_the_targets_stops_every_job(lab):
    agent = lab.agent(SERVICES)
    jobs = Jobs(agent)
    for own in many(400, rate=10, duration=0):
        jobs.start(**own)
    jobs.wait(400, lambda row: row["received"])
    assert agent.reload("traf target 192.0.2.0/24")
    nft(lab, "output", "icmp type echo-request counter")
    assert {row["state"] for row in jobs.all("state")} == {"aborted"}
    assert counters(lab) == [0]


def test_jobs_come_to_equal_shares_of_a_full_history(lab):
    jobs = Jobs(lab.agent("traf max-history 20"))
    shape = dict(protocol="icmp", count=1, timeout=50, interval=100)

    def shares():
        return sorted(collections.Counter(
            row["job"] for row in jobs.manager.rows("traf.history", "job")).values())

    first = jobs.start(**shape)
    jobs.wait(first, lambda row: row["totalPeriods"] > 21)
    assert shares() == [20]
    for _ in range(3):
        jobs.start(**shape)
    wait_for(lambda: shares() == [5] * 4, "equal shares")
    numbers = [row["number"] for row in jobs.history(first)]
    assert numbers == list(range(numbers[0], numbers[0] + 5))


@pytest.mark.plain
def test_a_file_may_declare_a_million_jobs(lab):
    lines = "".join(f"traf job h{number} ::1 protocol icmp\n" for number in range(1000000))
    lab.run(program("hempd"), "-t", "-c", lab.file("full.conf", lines))
    refused = lab.run(program("hempd"), "-t", "-c", lab.file("over.conf", lines + "traf job x ::1"),
                      status=2)
    assert "over.conf:1000001: traf job: there can be at most 1000000 jobs" in refused.stderr
