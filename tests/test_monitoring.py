"""Jobs that repeat, raise alarms, come from the configuration file, or outlive the agent."""

import signal
import time

import pytest

from lab import program, snmp, wait_for
from lab.clock import steady_clock
from lab.hemp import Monitor
from lab.traf import SERVICES, FarEnd, Jobs, Tap, refused, seconds


def test_a_job_repeats_and_keeps_a_bounded_history(lab):
    jobs = Jobs(lab.agent(SERVICES))
    other = jobs.run(protocol="tcp", count=1)["id"]
    job = jobs.start(protocol="tcp", count=2, rate=1000, interval=100, history=3, timeout=20000)
    assert jobs.wait(job, lambda row: row["run"] > 5)["state"] == "started"
    result = jobs.set(job, command="abort")
    runs = jobs.history(job)
    assert [run["number"] for run in runs] == [result["run"] + back for back in (-2, -1, 0)]
    assert [run["received"] for run in runs[:2]] == [2, 2]
    assert runs[0]["startTime"] < runs[1]["startTime"] and runs[0]["startTime"].endswith("Z")
    assert result["totalSent"] == 2 * (result["run"] - 1) + result["sent"]
    jobs.set(job, history=1)
    assert jobs.history(job) == runs[2:]
    jobs.set(job, command="end")
    assert (jobs.history(job), len(jobs.history(other))) == ([], 1)


def test_a_repeating_job_outlasts_its_errors(lab):
    jobs = Jobs(lab.agent())
    job = jobs.start(protocol="connect", count=1, interval=100, lossThreshold=1)
    assert jobs.wait(job, lambda row: row["run"] > 3)["alarms"] == 1
    assert jobs.history(job)[0]["lastError"].startswith("j3")
    assert jobs.agent.log.count("jobError") == jobs.agent.log.count("thresholdCrossed") == 1
    lab.agent("echo listen 127.0.0.1")
    jobs.agent.wait_log("thresholdCleared")
    assert "lastError" not in jobs.get(job)


def test_thresholds_have_hysteresis(lab):
    monitor, traps = Monitor(), snmp.TrapReceiver(lab)
    jobs = Jobs(lab.agent(snmp.EMBEDDED + monitor.directive))
    job = jobs.add(count=10, rate=1000, timeout=600, lossThreshold=500000, hysteresis=40)
    for lost, alarms in ((4, 0), (5, 1), (4, 1), (3, 0)):
        with FarEnd(lambda packet: [packet] * (packet[7] >= lost)) as far:
            jobs.set(job, port=far.port, command="start")
            assert jobs.wait(job)["alarms"] == alarms
    log = jobs.agent.log
    assert log.count("thresholdCrossed") == log.count("thresholdCleared") == 1
    assert "job 1 to 127.0.0.1: loss of 50% has reached the threshold of 50%" in log
    assert "loss of 30% is back under the threshold of 50%" in log
    for code, loss, alarms in ((8, 500000, 1), (9, 300000, 0)):
        (row,) = monitor.wait(code).named(jobs.manager)["traf"]["jobs"]
        assert (row["id"], row["loss"], row["alarms"]) == (job, loss, alarms)
        assert traps.wait_event(code)[f"{snmp.JOB}.49.{job}"] == loss


def test_an_endless_run_is_judged_as_it_goes(lab):
    jobs = Jobs(lab.agent())
    with FarEnd(lambda packet: time.sleep(0.01 + packet[7] % 2 * 0.03) or [packet]) as far:
        job = jobs.start(port=far.port, duration=0, delayThreshold=5000, jitterThreshold=5000)
        assert jobs.wait(job, lambda row: row["alarms"])["alarms"] == 2 + 4
    jobs.agent.wait_log(r"Crossed: .* delay of [\d.]+ ms has reached the threshold of 5 ms")


@steady_clock()
def test_jobs_that_start_together_spread_their_sends(lab):
    lines = [f"traf job {number} 127.0.0.1 mode sink rate 1 count 1" for number in range(40)]
    with Tap() as tap:
        agent = lab.agent("\n".join(lines))
        agent.wait_log(" done: ", 40)
        times = sorted(packet.time / 1e9 for packet in tap.packets() if packet.protocol == 17)
    # A busy host bunches the packets, but can send none before its time.
    starts = sorted(seconds(run["startTime"])
                    for run in Jobs(agent).manager.rows("traf.history", "startTime"))
    assert all(sent >= start for sent, start in zip(times, starts, strict=True))
    assert len(starts) == 40 and starts[-1] - starts[0] > 0.5
    assert sum(later - earlier > 0.005 for earlier, later in zip(starts, starts[1:])) > 20


def test_a_reload_disturbs_only_what_changed(lab):
    def config(*lines):
        return SERVICES + "".join(f"traf job {line} duration 0\n" for line in lines)

    jobs = Jobs(lab.agent(config("same localhost RATE 100 size 10-1k", "tuned 127.0.0.1",
                                 "changed 127.0.0.1", "gone 127.0.0.1")))
    managed = jobs.start(duration=0)
    same = jobs.wait(1, lambda row: row["received"])
    assert (same["name"], same["rate"], same["sizeMin"], same["sizeMax"]) == ("same", 100, 10, 1000)
    with refused(106, '"same" of the configuration file; change it there'):
        jobs.set(1, comment="mine")
    assert jobs.agent.reload(config("new ::1", "changed 127.0.0.1 protocol tcp",
                                    'tuned 127.0.0.1 lossThreshold 0.5% comment "a b"',
                                    "same localhost rate 100 size 10-1k"))
    rows = jobs.all("id", "name", "state", "run", "lossThreshold")
    assert [(row["id"], row.get("name"), row["run"]) for row in rows] == [
        (1, "same", 1), (2, "tuned", 1), (3, "changed", 2), (managed, None, 1), (6, "new", 1)]
    assert {row["state"] for row in rows} == {"started"} and rows[1]["lossThreshold"] == 5000


def test_a_withdrawn_target_stops_its_jobs(lab):
    jobs = Jobs(lab.agent("traf target 127.0.0.0/8"))
    kept, stopped, resting = (jobs.start(mode="sink", duration=0),
                              jobs.start(mode="sink", duration=0, host="127.0.0.2"),
                              jobs.start(mode="sink", count=1, interval=60000, host="127.0.0.2"))
    wait_for(lambda: jobs.history(resting))
    assert jobs.agent.reload("traf target 127.0.0.1")
    assert jobs.get(kept)["state"] == "started"
    for job in (stopped, resting):
        assert jobs.get(job)["state"] == "aborted"
        assert "127.0.0.2 is not an allowed target" in jobs.get(job)["lastError"]
    jobs.set(stopped, command="reset")
    with refused(106, "not an allowed target"):
        jobs.set(stopped, command="start")


def test_wrong_declarations_name_line_and_cause(lab):
    cases = {"a 127.0.0.1 intreval 1m": '"intreval" is not a setting; did you mean "interval"?',
             "b 127.0.0.1 rate": "rate needs a value",
             "c 127.0.0.1 dscp 64": "dscp: ",
             "d 127.0.0.1 rate 1 rate 2": "rate is given twice",
             "e 127.0.0.1 size 4": "size 4 is too small",
             "first ::1": '"first" is already declared on line 1'}
    path = lab.file("a.conf", "".join(f"traf job {line}\n" for line in ["first 127.0.0.1", *cases]))
    errors = lab.run(program("hempd"), "-t", "-c", path, status=2).stderr
    for line, text in enumerate(cases.values(), 2):
        assert f"a.conf:{line}: traf job: {text}" in errors
    path = lab.file("b.conf", "\ntraf job far 192.0.2.7\n")
    assert "b.conf:2: traf job: 192.0.2.7 is not an allowed target" in lab.run(
        program("hempd"), "-t", "-c", path, status=2).stderr


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_persistent_jobs_survive_a_restart(lab, number):
    agent = lab.agent(SERVICES, state=True)
    jobs = Jobs(agent)
    kept = dict(persistent="true")
    session, doomed = (jobs.add(table="sessions", command="start") for _ in range(2))
    running = jobs.start(**kept, session=session, duration=0, rate=50, dscp=46, comment="\u00e9 #")
    withdrawn = jobs.start(**kept, duration=0, host="127.0.0.2")
    defined = jobs.add(**kept, protocol="stamp")
    done = jobs.run(**kept, mode="sink", count=1)["id"]
    aborted = jobs.set(jobs.start(**kept), command="abort")["id"]
    jobs.set(jobs.add(**kept), command="end")
    jobs.set(jobs.add(**kept), persistent="false")
    jobs.start(**kept, session=doomed)
    jobs.set(doomed, "sessions", command="abort")
    size = (agent.state / "hempd.state").stat().st_size
    last = max(jobs.add() for _ in range(20))
    assert (agent.state / "hempd.state").stat().st_size == size

    agent.configure("echo listen 127.0.0.1\ntraf target 127.0.0.1")
    jobs = Jobs(agent.restart(number))
    result = jobs.wait(running, lambda row: row["received"])
    assert [result[name] for name in ("session", "rate", "dscp", "comment")] == [session, 50, 46,
                                                                                 "\u00e9 #"]
    assert "not an allowed target" in jobs.wait(withdrawn)["lastError"]
    assert {row["id"]: row["state"] for row in jobs.all("id", "state")} == {
        running: "started", withdrawn: "aborted", defined: "defined", done: "done",
        aborted: "aborted"}
    assert jobs.add() > last


def test_a_resumed_job_waits_for_its_name_its_interface_and_its_peer(lab):
    hosts = lab.file("hosts", "127.0.0.1 peer.test\n")
    resolv = lab.file("resolv.conf", "nameserver 127.0.0.53\n")
    far = lab.agent(SERVICES)
    lab.link("near", lab.host(), "far")
    agent = lab.agent("traf target 127.0.0.1\ntraf target 192.0.2.2", state=True,
                      mounts={"/etc/hosts": hosts, "/etc/resolv.conf": resolv})
    jobs = Jobs(agent)
    cases = {"cannot resolve peer.test": dict(host="peer.test"),
             "No such device": dict(host="192.0.2.2", interface="near", mode="sink"),
             "j3": dict(protocol="tcp"), "refused": dict(protocol="connect")}
    numbers = [jobs.start(persistent="true", duration=0, **case) for case in cases.values()]
    agent.stop()
    far.stop()
    hosts.write_text("")
    lab.ip("link del near")

    jobs = Jobs(agent.start())
    for job, cause in zip(numbers, cases):
        waiting = jobs.wait(job, lambda row: "lastError" in row)
        assert waiting["state"] == "started" and cause in waiting["lastError"]
    far.start()
    lab.link("near", lab.host(), "far", "192.0.2.1/24", "192.0.2.2/24")
    lab.spawn("dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts",
              "--bind-interfaces", "--listen-address=127.0.0.53", "--local=/test/",
              "--host-record=peer.test,127.0.0.1")
    for job in numbers:
        row = jobs.wait(job, lambda row: row.get("received", row["sent"]))
        assert row["state"] == "started" and row["run"] > 1

    # A manager's start has no such grace.
    jobs.set(numbers[2], command="abort")
    jobs.set(numbers[2], port=70, command="start")
    assert jobs.wait(numbers[2])["state"] == "aborted"
