"""hempctl's lists: choosing jobs with --where, and fitting a terminal."""

import json
import re
import socket
import threading

import pexpect
import pytest

from lab import hemp, hempctl
from lab.hemp import BEGIN, CREATE, Manager, leaf, nest
from lab.traf import SERVICES, TARGETS, Far, Jobs

REPEATS = "count 4 rate 100 interval 1s timeout 300ms"


def chosen(agent, condition):
    return [job["id"] for job in agent.json("job", "list", "--where", condition)]


def test_where_chooses_jobs(lab):
    agent = lab.agent(SERVICES)
    jobs = Jobs(agent)
    jobs.add(name="a b", rate=10, lossThreshold=10_000)
    jobs.add(name="not", rate=2000, protocol="tcp", delayThreshold=20_000)
    jobs.add(host="::1", rate=30, labels="site=zrh", comment='x"){y')
    for condition, expected in {
        "rate=2k": [2], "rate != 10": [2, 3], "rate<30": [1], "rate<=30": [1, 3], "rate>30": [2],
        "rate>=30": [2, 3], "id>0": [1, 2, 3], "protocol=tcp": [2], "host=::1": [3],
        "lossThreshold>=1%": [1], "delayThreshold>19.5ms": [2], "rttMean<1s": [],
        "name='a b'": [1], "name=not": [2], "name!=not": [1, 3], 'name=""': [3], "name!=''": [1, 2],
        "labels=site=zrh": [3], """comment='x"){y'""": [3],
        "id=1 or id=2 and rate=30": [1], "(id=1 or id=3)and rate=30": [3],
        "not id=1 AND not(id=2)": [3], "not (id=1 or id=2 or id=3)": [],
    }.items():
        assert chosen(agent, condition) == expected, condition
    assert agent.ctl("job", "list", "--where", "id=9").stdout == "No job matches.\n"


@pytest.mark.parametrize("condition, words", [
    ("helth=down", 'did you mean "health"'),
    ("health=dwon", "not one of unknown, up, degraded, down"),
    ("rttMean>20", "needs a unit"),
    ("", "expected a column at the end"),
    ("lost", "expected one of = !="),
    ("lost>", "expected a value"),
    ("name='a", "closing quote"),
    ("name>''", "only with = or !="),
    ("(lost>0", 'or ")" at the end'),
    ("lost>0 \x1b[2J", r'expected "and" or "or" at "\x1b[2J"'),
    ("(" * 5000, "at most 10 deep"),
    (" or ".join(["id=1"] * 256), "at most 256 terms"),
], ids=lambda text: text[:20])
def test_a_wrong_condition_is_explained_without_an_agent(lab, condition, words):
    result = lab.run(*hempctl.COMMAND, "-S", lab.directory / "absent", "job", "list", "--where",
                     condition, status=2)
    assert words in result.stderr and not result.stdout


def through_relay(lab, *arguments, rewrite=bytes, status=0):
    """Runs hempctl through a relay. Returns its result and the octets relayed."""
    octets = []

    def relay(server):
        with server.accept()[0] as client, Manager("127.0.0.1") as agent:
            while request := client.recv(1 << 20, socket.MSG_PEEK):
                try:
                    request = client.recv(len(hemp.parse(request).raw))
                except (IndexError, AssertionError):
                    continue
                reply = agent.exchange(rewrite(request)).raw
                octets.append(len(request) + len(reply))
                client.sendall(reply)
    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=relay, args=[server], daemon=True)
        thread.start()
        result = lab.run(*hempctl.COMMAND, "-H", f"127.0.0.1:{server.getsockname()[1]}",
                         "--password-file", lab.file("password", "pw"), *arguments, status=status)
        thread.join()
    return result, sum(octets)


def test_the_agent_sends_only_the_jobs_that_match(lab):
    agent = lab.agent(SERVICES + "\nhemp listen 127.0.0.1\nhemp password read pw\ntraf max-rate 0")
    manager = Manager(agent)
    job = manager.root["traf"]["jobs"]["job"]
    settings = dict(host="127.0.0.1", count=1, command="start")
    for _ in range(4):
        manager.query(nest(3), BEGIN, nest(2), BEGIN, (job.entry(settings) + CREATE) * 2500)
    dead = [manager.create("traf.jobs", **settings, port=8, timeout=50, interval=1000)["id"]
            for _ in range(3)]
    Jobs(agent).wait(dead[-1], lambda row: row["totalPeriods"] >= 2)
    assert len(manager.rows("traf.latest", "job")) > 9000

    some, few = through_relay(lab, "job", "list", "--where", "health=down and port=8")
    assert re.findall(r"^ *(\d+) .* down +1 +0 +100%", some.stdout, re.MULTILINE) == \
        list(map(str, dead))
    whole, many = through_relay(lab, "job", "list")
    assert len(whole.stdout.splitlines()) == 10_004
    assert few < 2000 < 500_000 < many


def test_the_periods_of_many_matching_jobs_are_all_read(lab):
    agent = lab.agent(SERVICES + "\ntraf max-rate 0\n" + "".join(
        f"traf job j{number} 127.0.0.1 count 1 interval 1s\n" for number in range(1100)))
    Jobs(agent).wait_all(lambda job: job["totalPeriods"])
    lines = agent.ctl("job", "list", "--where", "id>50").stdout.splitlines()[1:]
    assert len(lines) == 1050
    assert all(re.search(r"127.0.0.1 +\w+ +1 ", line) for line in lines)


def test_an_agent_without_filters_is_named_as_too_old(lab):
    """Such an agent takes a filter for a second template, as this one does any other item."""
    lab.agent("hemp listen 127.0.0.1\nhemp password read pw")
    wanted = hemp.term("equal", leaf(1, 1))
    result, _ = through_relay(lab, "job", "list", "--where", "id=1", status=1,
                              rewrite=lambda raw: raw.replace(wanted, b"\xa1" + wanted[1:]))
    assert "too old" in result.stderr


def on_terminal(agent, *arguments, columns=80):
    command, *rest = *hempctl.COMMAND, "-S", agent.socket, *arguments
    child = pexpect.spawn(command, rest, dimensions=(24, columns), encoding="utf-8", timeout=20)
    return child.read().splitlines()


def test_lists_fit_a_terminal(lab):
    Far(lab)
    long_host = "2001:db8:85a3:8d3:1319:8a2e:370:7348"
    agent = lab.agent(TARGETS + f"""
        traf job branch-office-zurich 192.0.2.2 {REPEATS} labels site=zrh,role=core
        traf job six 2001:db8::2 {REPEATS}
        traf job dead 192.0.2.2 protocol tcp port 8 {REPEATS}
        traf job far-away {long_host} {REPEATS}""")
    Jobs(agent).wait_all(lambda job: job["totalPeriods"] >= 2)
    listed = on_terminal(agent, "job", "list")
    histories = [on_terminal(agent, "job", "history", name) for name in ("six", "dead", "far-away")]
    for lines in listed, *histories:
        assert max(map(len, lines)) <= 80 and {"HEALTH", "LOSS"} <= set(lines[0].split())
    assert {long_host, "branch-office-zurich", "refused"} <= set(" ".join(listed).split())
    assert "RECEIVED" in on_terminal(agent, "job", "list", columns=250)[0]


def test_a_job_that_loses_everything_has_trouble_before_it_is_judged(lab):
    Far(lab).drop()
    agent = lab.agent(TARGETS)
    agent.ctl("job", "add", "192.0.2.2", "--duration", "1h", "--start")
    Jobs(agent).wait(1, lambda job: job["lost"])
    assert agent.ctl("job", "list").stdout.endswith("no reply yet\n")
    agent.ctl("job", "stop", "1")
    assert "no reply came" in agent.ctl("job", "list").stdout


def test_only_a_terminal_is_told_that_a_job_is_not_started(lab):
    agent = lab.agent()
    assert "hempctl job start 1" in on_terminal(agent, "job", "add", "127.0.0.1")[-1]
    assert on_terminal(agent, "job", "add", "127.0.0.1", "--start") == ["2"]
    result = agent.ctl("--json", "job", "add", "127.0.0.1")
    assert json.loads(result.stdout)["state"] == "defined" and not result.stderr
