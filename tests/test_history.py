"""The history on disk, and the commands that read it."""

import csv
import re
import shutil
import signal
import sqlite3
import time

import pytest

from lab import SOURCE, hempctl, history, snmp, wait_for
from lab.disk import SlowDisk, SmallDisk
from lab.history import DAY, HOUR, MINUTE, TICK, now, period, select, utc, with_past
from lab.traf import SERVICES, TARGETS, Far, Jobs, counters, nft, seconds

QUICK = "count 2 rate 1000 interval 100ms"
JOB = SERVICES + f"traf job near 127.0.0.1 {QUICK}\n"
IDLE = "127.0.0.1 mode sink count 1"
SAMPLE = SOURCE / "tests/data/history-version-1.db"


def status(agent):
    return agent.json("get", "archive")


def wait_written(agent, more=1):
    goal = status(agent)["written"] + more
    wait_for(lambda: status(agent)["written"] >= goal, "periods to be written", timeout=60)


def settle(agent):
    wait_for(lambda: status(agent)["queued"] == 0, "the queue to empty")


def periods(agent, *options, job="near"):
    return agent.json("job", "history", job, *options)


def report(agent, *options):
    return {row["name"] or row["job"]: row for row in agent.json("report", *options)}


def test_a_report_agrees_with_the_far_ends_counters_across_an_outage(lab):
    far = Far(lab)
    nft(far.host, "prerouting", "udp dport 7 counter")
    agent = lab.agent(TARGETS + "traf job path 192.0.2.2 count 10 rate 200 interval 500ms "
                      "timeout 200ms", state=True)
    jobs = Jobs(agent)
    jobs.wait(1, lambda job: job["totalPeriods"] >= 2)
    began = time.time()
    far.drop("udp dport 7")
    jobs.wait(1, lambda job: job["totalPeriodsDown"] >= 2)
    far.host.run("nft", "insert rule inet lab input accept")
    ended = time.time()
    down = jobs.wait(1, lambda job: job["health"] == "up")
    jobs.wait(1, lambda job: job["totalPeriods"] > down["totalPeriods"])
    job = jobs.set(1, command="abort")
    settle(agent)

    arrived, dropped = counters(far.host)
    row = report(agent)["path"]
    assert (row["sent"], row["outages"], row["periodsDown"]) == (
        arrived, 1, job["totalPeriodsDown"])
    assert dropped <= row["lost"] == job["totalLost"]
    assert row["downTime"] == pytest.approx(job["downTime"], abs=2 * row["periods"])
    assert row["availability"] == pytest.approx(
        1e6 * row["upTime"] / (row["upTime"] + row["downTime"]), abs=1)
    assert row["loss"] == pytest.approx(1e6 * row["lost"] / (row["lost"] + row["received"]), abs=1)
    assert (row["rttMax"], row["worstLoss"]) == (
        max(each.get("rttMax", 0) for each in jobs.history(1)), 1000000)
    [outage] = periods(agent, "--outages", job="path")
    assert began - 1 < seconds(outage["startTime"]) < ended < seconds(outage["endTime"]) + 1
    assert outage["downTime"] == pytest.approx(row["downTime"], abs=row["periods"])
    assert "no reply came from 192.0.2.2" in outage["lastError"]

    # An agent that saves nothing gives the same from memory.
    assert agent.reload(TARGETS + "traf job path 192.0.2.2 count 10 rate 200 interval 500ms "
                        "timeout 200ms\ntraf history 0")
    assert periods(agent, "--outages", job="path") == [outage]
    assert report(agent, "--until", row["endTime"])["path"] == row


@pytest.mark.parametrize("settings", ["protocol stamp", "protocol tcp", "protocol trace",
                                      "protocol connect port 1", "codec g711"])
def test_a_period_is_kept_whole(lab, settings):
    config = SERVICES + f"traf job near 127.0.0.1 {settings} count 3 interval 1h"
    agent = lab.agent(config, state=True)
    [before] = wait_for(lambda: periods(agent), "a period")
    agent.stop()
    agent.configure(SERVICES + f"traf job near {IDLE}")
    assert periods(agent.start())[0] == before
    ranged = periods(agent, "--since", "1h")[0]
    assert {name: ranged[name] for name in before} == before


def test_a_kill_loses_at_most_five_seconds(lab):
    agent = lab.agent(JOB, state=True)
    jobs = Jobs(agent)
    jobs.wait(1, lambda job: job["totalPeriods"] >= 5)
    seen = [row["startTime"] for row in jobs.history(1)]
    time.sleep(5)
    agent.restart(signal.SIGKILL)
    assert [row["startTime"] for row in periods(agent, "--since", "1h")][:len(seen)] == seen
    assert select(agent, "PRAGMA integrity_check") == [("ok",)]


def test_history_follows_the_name_and_leaves_out_a_single_run_with_none(lab):
    agent = lab.agent(JOB, state=True)
    jobs = Jobs(agent)
    single = jobs.run(count=1)["id"]
    nameless = jobs.start(count=1, interval=100)
    wait_for(lambda: report(agent).keys() == {"near", nameless}, "both paths")
    assert len(periods(agent, "--since", "1h", job=str(single))) == 1
    agent.ctl("job", "end", nameless)
    assert agent.reload(SERVICES)
    settle(agent)
    [row] = report(agent).values()
    assert (row["name"], row["job"]) == ("near", None)
    assert agent.reload(JOB.replace("near 127.0.0.1", "near 127.0.0.2"))
    wait_for(lambda: report(agent)["near"]["host"] == "127.0.0.2", "the new host")
    assert report(agent)["near"]["startTime"] == row["startTime"]


@pytest.mark.parametrize("stopped_for, count", [(0, 1), (6 * MINUTE, 2)])
def test_an_outage_goes_on_across_a_short_restart(lab, stopped_for, count):
    agent = lab.agent(f"traf job near 127.0.0.1 {QUICK} protocol connect port 1", state=True)
    Jobs(agent).wait(1, lambda job: job["totalPeriodsDown"] >= 2)
    agent.stop()
    with history.change(agent) as database:
        earlier = f"startTime = startTime - {stopped_for}, endTime = endTime - {stopped_for}"
        database.execute(f"UPDATE outages SET {earlier}")
        database.execute(f"UPDATE recent SET {earlier}, tick = tick - {stopped_for // TICK}")
    restarted = time.time()
    wait_written(agent.start(), 2)
    outages = periods(agent, "--outages")
    assert len(outages) == report(agent)["near"]["outages"] == count
    assert seconds(outages[0]["startTime"]) < restarted < seconds(outages[-1]["endTime"])


def test_an_outage_whose_start_was_not_saved_is_not_joined_to_an_old_one(lab):
    old = period(now() - HOUR, lost=20)
    dead = f"traf job near 127.0.0.1 {QUICK} protocol connect port 1\n"
    agent = with_past(lab, "", {"near": [old]})
    assert agent.reload(dead + "traf history 0")
    Jobs(agent).wait(1, lambda job: job["health"] == "down")
    assert agent.reload(dead)
    wait_written(agent)
    first, _ = periods(agent, "--outages")
    assert first["endTime"] == utc(old["endTime"]) and report(agent)["near"]["outages"] == 2


def test_a_removed_job_is_read_by_its_name(lab):
    start, past = three_old_hours()
    recent = [period(now() - (10 - n) * MINUTE, length=1000) for n in range(3)]
    agent = with_past(lab, "", {"gone <b>": past + recent})
    wait_for(lambda: select(agent, "SELECT count(*) FROM hours") == [(3,)], "the roll-up")
    assert [row["startTime"] for row in periods(agent, job="gone <b>")] == [
        utc(row["startTime"]) for row in recent]
    assert sum(row["sent"] for row in periods(agent, "--since", "7d", job="gone <b>")) == 20 * 183
    [outage] = periods(agent, "--outages", job="gone <b>")
    assert outage["startTime"] == utc(start + 115 * MINUTE)
    assert periods(agent, "--since", "1m", job="gone <b>") == []
    assert "gone &#60;b&#62;, a job that has been removed" in agent.ctl(
        "job", "plot", "gone <b>", "--since", "7d").stdout
    for name in "never", "long" * 100:
        refusal = agent.ctl("job", "history", name, status=1)
        assert "there is no job named" in refusal.stderr


def three_old_hours():
    """With a spike, a lossy period, and an outage of 7 minutes across the end of an hour."""
    start = (now() - 5 * DAY) // HOUR * HOUR
    return start, [period(start + n * MINUTE, rtt=90000 if n == 10 else 1000,
                          lost=20 if 115 <= n < 122 else 5 if n == 20 else 0) for n in range(180)]


def test_old_periods_become_hours_with_their_worst_values_and_outages(lab):
    start, old = three_old_hours()
    recent = [period(now() - DAY + n * MINUTE) for n in range(10)]
    agent = with_past(lab, f"traf job near {IDLE}", {"near": old + recent, "other": old})
    wait_for(lambda: select(agent, "SELECT min(startTime) FROM periods") == [
        (recent[0]["startTime"],)], "the roll-up")

    rows = periods(agent, "--since", "6d", "--until", "1h")
    assert [row["periods"] for row in rows] == [60] * 3 + [1] * 10
    first, second, third = rows[:3]
    assert (first["rttMax"], first["rttP99"], first["rttMin"]) == (270000, 180000, 500)
    assert (first["worstLoss"], first["worstJitter"], first["loss"]) == (250000, 9000, 4167)
    assert first["rttMean"] == round((1175 * 1000 + 20 * 90000) / 1195)
    assert [(row["health"], row["outages"], row["downTime"]) for row in (second, third)] == [
        ("degraded", 1, 5 * MINUTE), ("degraded", 0, 2 * MINUTE)]
    assert [(row["startTime"], row["endTime"]) for row in periods(agent, "--outages")] == [
        (utc(start + 115 * MINUTE), utc(start + 122 * MINUTE))]

    row = report(agent, "--since", "6d", "--until", "3d")["other"]
    assert (row["sent"], row["lost"], row["outages"]) == (3600, 145, 1)
    assert row["availability"] == int(1e6 * 173 / 180)
    assert re.search(r"other +127.0.0.1 +96.111% +3h +7m +1 +4.0\d% ",
                     agent.ctl("report", "--since", "6d").stdout)
    later = report(agent, "--since", utc(start + 2 * HOUR), "--until", "3d")["other"]
    assert (later["periods"], later["outages"]) == (60, 1)
    assert [row["periods"] for row in periods(agent, "--step", "1d", "--until", "3d")] in (
        [180], [60, 120], [120, 60])

    picture = agent.ctl("job", "plot", "near", "--since", "6d", "--until", "1h").stdout
    assert "3 hours and 10 runs" in picture and "outage, 100% loss" in picture


def test_many_paths_settle_a_slice_at_a_time_and_lose_nothing(lab):
    start = (now() - HOUR) // history.SLOT * history.SLOT
    paths = {f"p{n}": [period(start + 7919 * (n + k * 17) % 600000, length=1000) for k in range(4)]
             for n in range(1100)}
    agent = with_past(lab, "", paths)
    assert select(agent, "SELECT count(*), sum(slot = startTime / 300000) FROM periods") == [
        (4400, 4400)]
    assert {row["periods"] for row in report(agent).values()} == {4}


def test_a_long_range_comes_whole_to_a_reader_over_tcp_and_udp(lab):
    past = [period(now() - DAY + n * MINUTE, rtt=1000 + n) for n in range(1200)]
    paths = {"near": past, **{f"p{n}": past[:1] for n in range(600)}}
    with_past(lab, f"traf job near {IDLE}\nhemp listen 127.0.0.1\nhemp password read pw", paths)
    for transport in [], ["--udp"]:
        def ctl(*words, status=0):
            return lab.run(*hempctl.COMMAND, "-H", "127.0.0.1", *transport, "--password-file",
                           lab.file("pw", "pw"), *words, status=status).stdout.splitlines()

        rows = csv.DictReader(ctl("job", "history", "near", "--until", "1h", "--csv"))
        assert [int(row["rttMean"]) for row in rows] == list(range(1000, 2200))
        assert [row["name"] for row in csv.DictReader(ctl("report", "--since", "2d", "--csv"))] \
            == list(paths)
        ctl("job", "abort", "near", status=1)


def test_a_query_over_snmp(lab):
    with_past(lab, snmp.EMBEDDED + f"traf job near {IDLE}", {"near": three_old_hours()[1]})
    archive = snmp.JOB.removesuffix("3.2.1") + "7"
    manager = snmp.Manager(lab).wait()
    manager.set(f"{archive}.10.1.2.9", "i", 3, f"{archive}.10.1.3.9", "u", 1,
                f"{archive}.10.1.9.9", "i", 4)
    rows = wait_for(lambda: manager.walk(f"{archive}.11.1.15"), "the answer")
    assert list(rows.values()) == [7 * MINUTE]


def test_what_is_past_the_age_goes(lab):
    _, old = three_old_hours()
    agent = with_past(lab, f"traf job near {IDLE}", {"near": old + [period(now() - DAY)]})
    assert periods(agent, "--outages")
    assert agent.reload(f"traf job near {IDLE}\ntraf history 3d")
    wait_for(lambda: select(agent, "SELECT (SELECT count(*) FROM hours), "
                                   "(SELECT count(*) FROM outages)") == [(0, 0)], "the old to go")
    assert [row["sent"] for row in periods(agent, "--until", "1h")] == [20]


def test_short_of_room_periods_are_rolled_up_before_the_oldest_hours_go(lab):
    start = now() - 40 * HOUR
    past = [period(start + n * 5 * MINUTE, length=5 * MINUTE) for n in range(39 * 12)]
    agent = with_past(lab, "", {f"p{n}": past for n in range(100)})

    def size():
        return sum(path.stat().st_size for path in agent.state.glob("history.db*"))

    assert size() > 2e6
    assert agent.reload("traf history 30d 1M")
    wait_for(lambda: size() <= 1e6, "the files to shrink", timeout=60)
    assert {row["periods"] for row in report(agent, "--since", "2d").values()} == {len(past)}

    agent.stop()
    history.fill(agent, {f"q{n}": past[::12] for n in range(500)})
    agent.start()
    wait_for(lambda: size() <= 1e6, "the files to shrink", timeout=60)
    row = report(agent, "--since", "2d")["p0"]
    assert 0 < row["periods"] < len(past) and row["endTime"] == utc(past[-1]["endTime"])


def test_a_full_disk_is_reported_and_loses_nothing(lab):
    disk = SmallDisk(lab, "2m")
    agent = disk.agent(JOB)
    jobs = Jobs(agent)
    wait_written(agent)
    with disk.full():
        agent.wait_log("history.db: .*(full|No space).*; new history waits in memory")
        count = jobs.get(1)["totalPeriods"]
        jobs.wait(1, lambda job: job["totalPeriods"] > count + 5)
        assert "history.db" in status(agent)["error"] and "history.db" in agent.ctl("status").stdout
        assert "periods may be missing" in agent.ctl("report").stderr
    agent.wait_log("history is saved again")
    job = jobs.set(1, command="abort")
    settle(agent)
    numbers = [row["number"] for row in periods(agent, "--since", "1h")]
    assert numbers == list(range(1, len(numbers) + 1)) and len(numbers) >= job["totalPeriods"]
    assert (status(agent)["error"], status(agent)["dropped"]) == (None, 0)


def test_a_slow_disk_holds_up_neither_jobs_nor_readers(lab):
    disk = SlowDisk(lab, JOB + "traf history 1d 1M")
    agent, jobs = disk.agent, Jobs(disk.agent)
    wait_written(agent)
    with disk.stalled():
        wait_for(lambda: status(agent)["queued"] > 30, "periods to wait", timeout=60)
        assert report(agent)["near"]["periods"] and jobs.get(1)["health"] == "up"
    jobs.set(1, command="abort")
    settle(agent)
    assert status(agent)["written"] >= jobs.get(1)["totalPeriods"]


@pytest.mark.plain
def test_periods_that_find_the_queue_full_are_dropped_and_counted(lab):
    """Each period carries a long name, and an error that has the long host."""
    disk = SmallDisk(lab, "200m")
    agent = disk.agent("".join(
        f"traf job j{n:062} {'.'.join(['x' * 60] * 4)} count 1 interval 100ms history 1\n"
        for n in range(500)))
    wait_written(agent)
    with disk.full():
        agent.wait_log("too much history waits for the disk", timeout=120)
        waiting = status(agent)
        assert waiting["dropped"] and 32 << 10 < waiting["queued"] < 250000
    agent.wait_log("history is saved again")
    wait_for(lambda: status(agent)["written"] > waiting["written"] + waiting["queued"],
             "what waited to be written", timeout=60)
    assert "could not be saved since the agent started" in agent.ctl("report").stderr


def damage(path, how):
    data = path.read_bytes()
    if how in ("newer", "foreign"):
        database = sqlite3.connect(path)
        database.execute(f"PRAGMA user_version = {int(how == 'newer') * 2}")
        database.close()
    else:
        path.write_bytes({"text": b"not a database\n" * 999, "cut": data[:len(data) // 2],
                          "page": data[:-8192] + b"\xff" * 4096 + data[-4096:]}[how])


@pytest.mark.parametrize("how, cause", [
    ("text", "not a database"), ("cut", "malformed|damaged"), ("page", "malformed|damaged"),
    ("newer", "its format is version 2"), ("foreign", "not a history of hempd")])
def test_a_damaged_database_is_reported_and_left_as_it_is(lab, how, cause):
    agent = with_past(lab, "", {"old": [period(now() - DAY + n * MINUTE) for n in range(900)]})
    agent.stop()
    path = agent.state / "history.db"
    damage(path, how)
    before = path.read_bytes()
    agent.configure(JOB)
    agent.start().wait_log(f"history.db: .*({cause}).* no history is saved")
    Jobs(agent).wait(1, lambda job: job["totalPeriods"] > 3 and job["health"] == "up")
    said = agent.ctl("report")
    assert "near" in said.stdout and re.search(cause, said.stderr)
    assert status(agent)["dropped"] > 0
    agent.stop()
    assert path.read_bytes() == before


def test_the_sample_of_version_1_opens_whole(lab):
    agent = lab.agent(f"traf history 36500d\ntraf job near {IDLE}", state=True, start=False)
    agent.state.mkdir()
    shutil.copy(SAMPLE, agent.state / "history.db")
    rows = report(agent.start(), "--since", "2026-12-01", "--until", "2026-12-25")
    assert {name: (row["periods"], row["lost"]) for name, row in rows.items()} == {
        "near": (180, 145), "stamp": (5, 0), "whole": (10, 0)}
    assert [row["downTime"] for row in periods(agent, "--outages")] == [7 * MINUTE]
    assert (rows["near"]["rttMax"], rows["stamp"]["protocol"]) == (270000, "stamp")


def test_the_manuals_query_and_schema(lab):
    agent = lab.agent(JOB, state=True)
    wait_written(agent)
    page = (SOURCE / "docs/history.md").read_text()
    query = re.search(r"```sql\n(.*?)```", page, re.DOTALL)[1]
    printed = lab.run("sqlite3", "-readonly", agent.state / "history.db", query).stdout
    assert re.match(r"near\|[\d-]+\|100.0\n", printed)
    columns = select(agent, "SELECT c.name FROM sqlite_master m, pragma_table_info(m.name) c")
    assert [name for name, in columns if f"`{name}`" not in page] == []


def test_times_and_texts(lab):
    start = (now() - DAY) // HOUR * HOUR
    name = '=cmd|"x",\x1b[2J'
    agent = with_past(lab, "", {name: [period(start + n * MINUTE) for n in range(120)]})
    east = time.strftime("%Y-%m-%d %H:%M", time.gmtime(start / 1000 + 3 * 3600))
    for since, zone in (east, "EET-2"), (f"{east}:00+02:00", "UTC"), (utc(start + HOUR), "EET-2"):
        text = agent.ctl("report", "--csv", "--since", since, env={"TZ": zone}).stdout
        [row] = csv.DictReader(text.splitlines())
        assert (row["name"], row["periods"]) == ("'=cmd|\"x\",\\x1b[2J", "60")
    for wrong in "5", "yesterday", "2026-02-30", "2026-01-02 25:00", "2026-01-02x":
        assert "is neither an age" in agent.ctl("report", "--since", wrong, status=2).stderr
    assert "earlier" in agent.ctl("report", "--since", "1h", "--until", "2h", status=2).stderr
    assert agent.json("report", "--since", "1h") == []


@pytest.mark.parametrize("line, cause", [("5s", "the least age is a minute"), ("1d 1k", "1k"),
                                         ("99999d", "99999d")])
def test_limits_that_make_no_sense_are_refused(lab, line, cause):
    agent = lab.agent()
    assert not agent.reload(f"traf history {line}") and cause in agent.log
