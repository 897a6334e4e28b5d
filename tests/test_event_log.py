"""Kept events, and `hempctl log`."""

import json
import os
import random
import shutil
import signal
import sqlite3
import threading

import pytest

from lab import BUILD, SOURCE, snmp, wait_for
from lab.disk import SmallDisk
from lab.hemp import Key, Manager, Monitor
from lab.hempctl import COMMAND as HEMPCTL
from lab.traf import Jobs, nft

KEY = Key("noc", bytes(range(32)))


def lines(text):
    return [json.loads(line) for line in text.splitlines() if line.startswith("{")]


def log(agent, *options, **keywords):
    return lines(agent.ctl("--json", "log", *options, **keywords).stdout)


def serials(events):
    return [event["serial"] for event in events]


def raise_events(agent, count):
    with Manager(agent) as manager:
        for _ in range(count):
            manager.create("traf.sessions")


def test_a_kept_event_is_the_pushed_one(lab):
    monitor = lab.spawn(*HEMPCTL, "--json", "events", "--listen", "127.0.0.1:1510")
    monitor.wait_log('listening .* "event to ADDR"')
    agent = lab.agent("event to 127.0.0.1:1510\ntraf target 127.0.0.0/8")
    # The longest objects that an event can have.
    Jobs(agent).run(host="a." * 127 + "a", name="n" * 63, comment="\x1b[2J")
    monitor.wait_log("jobError")
    pushed, kept = lines(monitor.log), log(agent)
    assert [event["name"] for event in kept] == ["reboot", "jobStarted", "jobError"]
    for one, other in zip(pushed, kept, strict=True):
        assert one["objects"].pop("system").items() >= other["objects"].pop("system", {}).items()
        assert {**one, "sender": agent.socket} == other
    assert len(kept[-1]["objects"]["traf"]["jobs"][0]["lastError"]) > 200
    assert serials(log(agent, "--since", 1)) == [2, 3]


def test_what_was_acknowledged_survives_a_kill_and_serials_go_on(lab):
    agent = lab.agent(state=True)
    moments = random.Random(14)
    acknowledged = []
    for life in range(4):
        with Manager(agent) as manager, pytest.raises((OSError, EOFError)):
            manager.get("system.name")
            threading.Timer(moments.uniform(0.02, 0.2), agent.send, [signal.SIGKILL]).start()
            for number in range(4000):
                manager.create("traf.jobs", host="127.0.0.1", name=f"n{life}.{number}",
                               command="abort")
                acknowledged.append(f"(n{life}.{number})")
            wait_for(lambda: not manager.get("system.name"))
        agent.restart()
    events = log(agent)
    assert {event["text"].split()[2] for event in events} >= set(acknowledged) != set()
    assert serials(events) == sorted(set(serials(events)))
    assert sum(event["missed"] for event in events) <= 4


def test_an_event_that_was_pushed_but_never_written_is_a_gap(lab):
    monitor = Monitor()
    agent = lab.agent(monitor.directive, state=True)
    with sqlite3.connect(agent.state / "events.db") as lock:
        lock.execute("BEGIN IMMEDIATE")
        raise_events(agent, 2)
        assert "locked" in Manager(agent).get("system.logError")
        agent.stop(signal.SIGKILL)
    lock.close()
    assert [(event["serial"], event["missed"]) for event in log(agent.start())] == [(1, 0), (4, 2)]


def test_a_flood_of_one_kind_pushes_out_no_other(lab):
    agent = lab.agent("event keep 5", state=True)
    jobs = Jobs(agent)
    number = jobs.start(count=1, interval=100, timeout=20, lossThreshold=1)
    jobs.wait(number, lambda job: job["alarms"])
    jobs.manager.delete("traf.jobs", id=number)
    cursor = lab.directory / "cursor"
    last = log(agent, "--cursor", cursor)[-1]["serial"]
    raise_events(agent, 50)
    for _ in range(2):
        names = [event["name"] for event in log(agent)]
        assert {"thresholdCrossed", "pathDown"} < set(names) and names.count("sessionChanged") == 5
        agent.restart(signal.SIGKILL)
    with sqlite3.connect(agent.state / "events.db") as database:
        assert database.execute("SELECT count(*) FROM events WHERE code = 6").fetchone() == (5,)
    assert (f"gap: missed 45 events, {last + 1} to {last + 45}"
            in agent.ctl("log", "--cursor", cursor).stdout.splitlines()[0])


@pytest.mark.parametrize("state", [True, False])
def test_a_cursor_delivers_each_event_once_across_restarts(lab, state):
    agent = lab.agent(f"hemp listen 127.0.0.1\n{KEY.directive()}", state=state)
    key = lab.file("key", KEY.directive())
    cursor = lab.directory / "cursor"
    ways = [["-S", agent.socket], ["-H", "127.0.0.1", "--key-file", key],
            ["-H", "127.0.0.1", "--key-file", key, "--udp"]]

    def read(way):
        return lines(lab.run(*HEMPCTL, "--json", *ways[way], "log", "--cursor", cursor).stdout)

    raise_events(agent, 300)
    assert serials(read(2)) == list(range(1, 302))
    assert read(0) == read(1) == []
    raise_events(agent, 1)
    agent.restart()
    seen = [(event["serial"], event["name"], event["restarted"]) for event in read(1)]
    assert seen == ([(302, "sessionChanged", False), (303, "stopping", False),
                     (304, "reboot", False)] if state else [(1, "reboot", True)])
    assert read(1) == []


def test_a_log_that_lost_its_end_hides_no_new_event(lab):
    """As after a power failure: the serials that the cursor has passed are given out again."""
    agent = lab.agent(state=True)
    cursor = lab.directory / "cursor"
    agent.stop()
    shutil.copytree(agent.state, lab.directory / "backup")
    raise_events(agent.start(), 3)
    assert serials(log(agent, "--cursor", cursor)) == [1, 2, 3, 4, 5, 6]
    agent.stop()
    shutil.copytree(lab.directory / "backup", agent.state, dirs_exist_ok=True)
    raise_events(agent.start(), 5)
    assert serials(log(agent, "--cursor", cursor)) == [3, 4, 5, 6, 7, 8]


def test_follow_outlasts_outages_and_restarts_of_many_agents(lab):
    agents = [lab.agent(f"hemp listen 127.0.0.1:{port}\nhemp password read pw", state=True)
              for port in (1511, 1512)]
    agents[1].stop()
    reader = lab.spawn(*HEMPCTL, "--json", "-H", "127.0.0.1:1511", "-H", "127.0.0.1:1512",
                       "--password-file", lab.file("pw", "pw"), "--agent-timeout", "500ms", "log",
                       "--follow", "--cursor", lab.directory / "cursor")
    reader.wait_log("1512.*trying until it answers")
    raise_events(agents[1].start(), 2)
    reader.wait_log("1512 answers again")
    nft(lab, "input", "tcp dport 1511 drop")
    raise_events(agents[0], 2)
    reader.wait_log("1511.*trying until it answers")
    raise_events(agents[0].restart(signal.SIGKILL), 1)
    lab.run("nft", "flush", "ruleset")
    wait_for(lambda: len(lines(reader.log)) == 10, "all events")
    assert "another program is using it" in agents[0].ctl(
        "log", "--cursor", lab.directory / "cursor", status=2).stderr
    assert reader.stop(signal.SIGINT) == 0
    for port in (1511, 1512):
        assert serials(event for event in lines(reader.log)
                       if event["sender"].endswith(str(port))) == [1, 2, 3, 4, 5]


def test_exec_gets_each_event_as_text_and_may_refuse_one(lab):
    agent = lab.agent()
    name = "$(touch owned); 'x'"
    Jobs(agent).add(name=name, command="abort")
    seen, refuse, cursor = (lab.directory / each for each in ("seen", "refuse", "cursor"))
    handler = lab.file("a handler", f"""#!/bin/sh
        event=$(cat); case $event in *jobAborted*) test ! -e {refuse} || exit 7; esac
        printf '%s\\n' "$event" >>{seen}""", mode=0o755)
    options = ["log", "--cursor", cursor, "--exec", handler]
    refuse.touch()
    assert "exited with 7, so event 2 is not delivered" in agent.ctl(*options, status=1).stderr
    follower = lab.spawn(*HEMPCTL, "-S", agent.socket, *options, "--follow", cwd=lab.directory)
    follower.wait_log("trying again")
    refuse.unlink()
    wait_for(lambda: len(lines(seen.read_text())) == 2, "the second try")
    assert lines(seen.read_text()) == log(agent)
    assert lines(seen.read_text())[1]["objects"]["traf"]["jobs"][0]["name"] == name
    assert not (lab.directory / "owned").exists()
    assert "with no arguments" in agent.ctl("log", "--exec", "cat -n", status=2).stderr


def test_an_event_that_could_not_be_printed_is_not_delivered(lab):
    agent = lab.agent()
    with open("/dev/full", "w") as full:
        agent.ctl("log", "--cursor", lab.directory / "cursor", capture_output=False, stdout=full,
                  status=2)
    assert serials(log(agent, "--cursor", lab.directory / "cursor")) == [1]


@pytest.mark.parametrize("content, words", [
    ("my notes\n", "some other file"), ("hemp-cursor 2".ljust(511) + "\n", "newer release"),
    ("hemp-cursor 1".ljust(511) + "\n" + "1 2 x".ljust(511) + "\n", "damaged")])
def test_a_wrong_cursor_file_is_left_alone(lab, content, words):
    cursor = lab.file("cursor", content)
    assert words in lab.agent().ctl("log", "--cursor", cursor, status=2).stderr
    assert cursor.read_text() == content


def test_the_samples_of_version_1_open_whole(lab):
    agent = lab.agent(state=True, start=False)
    agent.state.mkdir()
    shutil.copy(SOURCE / "tests/data/events-version-1.db", agent.state / "events.db")
    events = log(agent.start())
    assert [event["name"] for event in events] == [
        "reboot", "jobStarted", "jobError", "pathDown", "thresholdCrossed", "stopping", "reboot"]
    assert events[2]["objects"]["traf"]["jobs"][0]["name"] == "london"
    # The sample's host had another name, so its line is found by the address.
    cursor = shutil.copy(SOURCE / "tests/data/cursor-version-1", lab.directory)
    os.symlink(agent.socket, lab.directory / "control")
    output = lab.run(*HEMPCTL, "--json", "-S", "control", "log", "--cursor", cursor,
                     cwd=lab.directory).stdout
    assert serials(lines(output)) == [6, 7]


@pytest.mark.parametrize("damage, words", [("noise", "not a database"), ("page", "malformed"),
                                           ("version", "version 2, newer")])
def test_a_database_that_cannot_be_read_is_reported_and_kept(lab, damage, words):
    agent = lab.agent(state=True)
    raise_events(agent, 200)
    agent.stop()
    path = agent.state / "events.db"
    assert path.stat().st_mode & 0o777 == 0o600
    content = bytearray(path.read_bytes())
    if damage == "version":
        content[63] = 2
    else:
        start = 0 if damage == "noise" else len(content) // 2
        content[start:] = b"?" * (len(content) - start)
    path.write_bytes(content)
    raise_events(agent.start(), 1)
    assert words in agent.log and words in Manager(agent).get("system.logError")
    assert serials(log(agent)) == [1, 2]
    agent.stop()
    assert path.read_bytes() == content


def test_events_wait_in_memory_while_the_disk_is_full(lab):
    disk = SmallDisk(lab)
    agent = disk.agent()
    with disk.full():
        raise_events(agent, 20)
        agent.wait_log("events.db: .*full; new events are kept only in memory")
        assert len(log(agent)) == 21
    agent.wait_log("events are saved again")
    assert Manager(agent).get("system.logError") is None
    assert serials(log(agent.restart(signal.SIGKILL))) == list(range(1, 23))


def test_the_serials_begin_again_when_they_run_out(lab):
    agent = lab.agent(state=True)
    agent.stop()
    with sqlite3.connect(agent.state / "events.db") as database:
        database.execute(f"UPDATE events SET serial = serial + {2**32 - 4}")
    database.close()
    cursor = lab.directory / "cursor"
    assert log(agent.start(), "--cursor", cursor)[-1]["serial"] == 2**32 - 1
    assert log(agent, "--cursor", cursor) == []
    raise_events(agent, 2)
    events = log(agent.restart(signal.SIGKILL), "--cursor", cursor)
    assert serials(events) == [1, 2, 3] and events[0]["restarted"]


def test_other_doors_see_the_log_and_a_datagram_still_holds_system(lab):
    agent = lab.agent(snmp.EMBEDDED + "hemp listen 127.0.0.1\nhemp password read pw")
    raise_events(agent, 1000)
    assert len(snmp.Manager(lab).walk(f"{snmp.P}.1.30.1.6")) == 1001
    assert len(Manager(agent).get("system")["events"]) == 1001
    system = Manager("127.0.0.1", "pw", udp=True).get("system")
    assert (system["serial"], system["events"]) == (1001, [])


@pytest.mark.plain  # only that build has the shared library
def test_the_example_follows_a_log_through_libhemp(lab):
    libraries = BUILD / "hemp/client/.libs"
    lab.run("cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror",
            f"-I{SOURCE}/hemp/client", SOURCE / "examples/follow_log.c", "-o", "follow_log",
            f"-L{libraries}", "-lhemp", f"-Wl,-rpath,{libraries}", cwd=lab.directory)
    agent = lab.agent(state=True)
    for last in (3, 5):
        follower = lab.spawn(lab.directory / "follow_log", lab.directory / "cursor",
                             env={**os.environ, "HEMPD_SOCKET": agent.socket})
        agent.restart()
        follower.wait_log(f"^{last} reboot")
        wait_for(lambda: (lab.directory / "cursor").read_text().split()[4] == str(last))
        follower.stop()
    assert [line.split()[:2] for line in follower.log.splitlines() if line[0].isdigit()] == [
        ["4", "stopping:"], ["5", "reboot:"]]
