"""hempctl's commands for jobs and sessions."""

import csv
import io
import json
import re
import signal
import xml.etree.ElementTree as xml

import pexpect
import pytest

from lab import hemp, program, wait_for

HEMPCTL = program("hempctl")


@pytest.fixture
def agent(lab):
    return lab.agent("echo listen 127.0.0.1\nsink listen 127.0.0.1")


@pytest.fixture
def manager(agent):
    return hemp.Manager(agent)


def ctl(agent, command, **options):
    return agent.ctl(*command.split(), **options)


def test_run_prints_results_and_leaves_nothing(agent, manager):
    text = ctl(agent, "job run 127.0.0.1 --rate 1k --count 20").stdout
    assert text.startswith("job 1: udp echo to 127.0.0.1, done")
    assert "20 sent, 20 received, 0 lost" in text
    assert re.search(r"round trip +min \d+\.\d{3} ms, mean", text)
    job = json.loads(ctl(agent, "job run 127.0.0.1 --tcp --sink --count 5 --rate 0 --json").stdout)
    assert (job["protocol"], job["octetsSent"], job["lost"]) == ("tcp", 320, None)
    assert manager.get("traf.jobs") == []


def test_a_run_that_fails_names_the_cause(agent, manager):
    for arguments, words in [
        ("192.0.2.7", 'add "traf target 192.0.2.7"'),
        ("127.0.0.1 --port 8 --count 2 --rate 100 --timeout 50ms", "no reply came from 127.0.0.1"),
        ("127.0.0.1 --port 8 --tcp", "refused"),
        ("127.0.0.1 --session 9", "session"),
    ]:
        assert words in ctl(agent, "job run " + arguments, status=1).stderr
    assert manager.get("traf.jobs") == []


def test_a_signal_or_ctrl_c_ends_the_run_in_order(lab, agent, manager):
    for number in signal.SIGTERM, signal.SIGHUP:
        # Under nohup, hempctl would go on ignoring SIGHUP.
        run = lab.spawn("env", "--default-signal", HEMPCTL, "-S", agent.socket,
                        *"job run 127.0.0.1 --duration 1h".split())
        wait_for(lambda: any(job["received"] for job in manager.rows("traf.jobs", "received")))
        run.send(number)
        assert run.wait() == 0
        assert "aborted" in run.log and "\r" not in run.log

    terminal = pexpect.spawn(HEMPCTL, ["-S", agent.socket, "job", "run", "127.0.0.1", "--count",
                                       "10k"], encoding="utf-8", timeout=20)
    terminal.expect(r"\r\x1b\[K\[[= ]{20}\] [\d.]+s  \d+ sent, [1-9]\d* received")
    terminal.sendintr()
    terminal.expect("job 3: udp echo to 127.0.0.1, aborted")
    terminal.expect(pexpect.EOF)
    assert terminal.wait() == 0
    assert manager.get("traf.jobs") == []


def test_every_setting_reaches_the_agent(lab):
    agent = lab.agent(state=True)
    assert ctl(agent, """
        job add 127.0.0.1 --stamp --port 1862 --count 1k --duration 1.5s --size 100-1Ki --window 4
        --session 1 --comment=-x --persistent --dscp 46 --source 127.0.0.2 --interface lo --ttl 9
        --dont-fragment --timeout 250ms --bit-rate 1Mbit/s --spacing poisson --interval 5m
        --history 7 --stateful --loss-threshold 0.5% --delay-threshold 20ms
        --jitter-threshold 500us --hysteresis 10""").stdout == "1\n"
    expected = dict(
        protocol="stamp", port=1862, count=1000, duration=1500, sizeMin=100, sizeMax=1024, window=4,
        comment="-x", persistent="true", dscp=46, source="127.0.0.2", interface="lo", ttl=9,
        dontFragment="true", timeout=250, bitRate=10**6, spacing="poisson", interval=300_000,
        history=7, stateful="true", lossThreshold=5000, delayThreshold=20_000, jitterThreshold=500,
        hysteresis=10)
    job = hemp.Manager(agent).get("traf.jobs.1")
    assert {name: job[name] for name in expected} == expected
    shown = ctl(agent, "job show 1").stdout
    assert all(phrase in shown for phrase in ("interval 5m", "loss-threshold 0.5%", "100-1024"))


def test_a_job_through_its_states(agent, manager):
    assert ctl(agent, "job list").stdout == "There are no jobs.\n"
    assert ctl(agent, "session add").stdout == "2\n"
    assert ctl(agent, "job add 127.0.0.1 --rate 200 --duration 0 --session 2").stdout == "1\n"
    assert ctl(agent, "session start 2").stdout == "session 2 started\n"
    assert agent.json("job", "start", "1") == {"id": 1, "state": "started"}
    assert ctl(agent, "job start 1", status=1).stderr == "hempctl: j9 Job already started\n"
    assert re.search(r"^ 2  active ", ctl(agent, "session list").stdout, re.MULTILINE)
    wait_for(lambda: (manager.get("traf.jobs.1.received") or 0) >= 20)
    assert ctl(agent, "job abort 1").stdout == "job 1 aborted\n"
    assert ctl(agent, "job reset 1").stdout == "job 1 reset, and still aborted\n"

    job = manager.get("traf.jobs.1")
    assert re.search(rf"^ 1  aborted +udp +127.0.0.1 +unknown +{job['sent']} ",
                     ctl(agent, "job list").stdout, re.MULTILINE)
    vector, histogram = ctl(agent, "job show 1").stdout.split("state vector")[1].split("round")
    assert "".join(vector.split("\n", 1)[1].split()) == job["stateVector"].hex()
    assert sum(map(int, re.findall(r"to +[\d.]+ +(\d+)", histogram))) == job["received"]

    assert ctl(agent, "job end 1").stdout == "job 1 ended\n"
    assert "there is no job 1" in ctl(agent, "job start 1", status=1).stderr
    assert ctl(agent, "session abort 2").stdout == "session 2 aborted\n"
    assert ctl(agent, "session end 2").stdout == "session 2 ended\n"


def test_start_set_stop_and_remove(agent, manager):
    assert "traf target" in ctl(agent, "job add 192.0.2.7 --start", status=1).stderr
    assert manager.get("traf.jobs") == []
    ctl(agent, "job add 127.0.0.1 --name a --rate 20 --duration 0 --comment kept --start")
    job = manager.get("traf.jobs")[0]
    assert job["state"] == "started"
    assert agent.json("job", "set", "a", "--loss-threshold", "2%") == \
        {"id": job["id"], "lossThreshold": 20_000}
    assert "started" in ctl(agent, "job set a --rate 5", status=1).stderr
    assert ctl(agent, "job stop a").stdout == f"job {job['id']} aborted\n"
    assert ctl(agent, "job set a --rate 5 --host ::1 --tcp").stdout == f"job {job['id']} changed\n"
    assert manager.rows("traf.jobs", "rate", "host", "protocol", "comment", "duration") == [
        dict(rate=5, host="::1", protocol="tcp", comment="kept", duration=0)]
    assert "give a setting" in ctl(agent, "job set a", status=2).stderr
    assert "there is no job 99" in ctl(agent, "job set 99 --rate 5", status=1).stderr
    assert ctl(agent, "job remove a").stdout == f"job {job['id']} ended\n"


def test_between_runs_the_next_one_is_named(lab, agent, manager):
    manager.create("traf.jobs", host="127.0.0.1", count=1, interval=3_600_000, command="start")
    wait_for(lambda: manager.get("traf.jobs.1.totalPeriods"))
    shown = ctl(agent, "job show 1").stdout
    assert re.search(r"next run +[-\d]+ [:\d]+, in ", shown) and "into its run" not in shown
    watch = lab.spawn(HEMPCTL, "-S", agent.socket, "job", "watch", "1")
    watch.wait_log(r"\A[:\d]+  next run at [-\d]+ [:\d]+, in \d+")


def test_watch_accounts_for_every_packet_and_leaves_the_job_alone(lab, agent, manager):
    manager.create("traf.jobs", host="127.0.0.1", rate=20, count=30)
    watch = lab.spawn(HEMPCTL, "-S", agent.socket, "job", "watch", "1")
    watch.wait_log("waiting for job 1")
    manager.set("traf.jobs.1", command="start")
    assert watch.wait() == 0
    lines = re.findall(r"^\d\d:\d\d:\d\d +(\d+) +(\d+) +(\d+) ", watch.log, re.MULTILINE)
    assert [sum(map(int, column)) for column in zip(*lines)] == [30, 30, 0]
    assert "30 sent, 30 received" in watch.log

    manager.create("traf.jobs", host="127.0.0.1", duration=0, command="start")
    watch = lab.spawn(HEMPCTL, "-S", agent.socket, "--json", "job", "watch", "2")
    watch.wait_log("\n")
    watch.send(signal.SIGINT)
    assert watch.wait() == 0
    assert {json.loads(line)["state"] for line in watch.log.splitlines()} == {"started"}
    assert manager.get("traf.jobs.2.state") == "started"


def test_history_and_plot(lab, agent, manager):
    picture = lab.directory / "job.svg"
    manager.create("traf.jobs", host="127.0.0.1", count=3, rate=500, interval=1000, comment="<a&b>")
    assert "no finished run" in ctl(agent, f"job plot 1 -o {picture}", status=1).stderr
    assert not picture.exists()
    manager.set("traf.jobs.1", command="start")
    wait_for(lambda: len(manager.rows("traf.history", "number")) >= 2, interval=0.2)
    manager.set("traf.jobs.1", command="abort")

    runs = manager.get("traf.history")
    assert agent.json("job", "history", "1") == runs
    assert list(csv.DictReader(io.StringIO(ctl(agent, "job history 1 --csv").stdout))) == [
        {name: "" if value is None else str(value) for name, value in run.items()} for run in runs]
    assert len(ctl(agent, "job history 1").stdout.splitlines()) == len(runs) + 1
    ctl(agent, "job history 2", status=1)

    ctl(agent, f"job plot 1 -o {picture}")
    root = xml.parse(picture).getroot()
    assert f"<a&b> \u00b7 {len(runs)} runs" in "".join(root.itertext())
    assert len(root.findall("{*}circle")) == 2 * sum(run["rttMean"] is not None for run in runs)
    assert "cannot write" in ctl(agent, "job plot 1 -o /dev/full", status=2).stderr
