"""hempctl's command line, and the commands that read and set objects."""

import json
import os
import re
import stat

import pytest

from lab import SOURCE, hemp, osi, program, wait_for
from lab.hempctl import COMMAND as HEMPCTL

OWN = "osi address 49.0001.0000.0000.0001.00 interface lo\n"
HOP = "49.0001.0000.0000.0002.00"
ROUTES = "clns.clnp.clnpRoutingTable"


@pytest.mark.parametrize("arguments, words", [
    ("jbo list", 'did you mean "job"'),
    ("job", "job needs one of: run, add, set"),
    ("show osi rutes", 'did you mean "routes"'),
    ("show osi routes rip", "choose from a (all), esis"),
    ("job show", "usage: hempctl job show ID"),
    ("job show 0", "is not a job's id"),
    ("session end seven", "is not a session's id"),
    ("job list 7", 'unexpected "7"'),
    ("job list --rate 5", "job list takes no --rate"),
    ("job add ::1 --raet 5", "did you mean --rate?"),
    ("job add ::1 --rate", "--rate needs a value"),
    ("job add ::1 --rate fast", '--rate: "fast"'),
    ("job add ::1 --duration 10", "--duration: 10 needs a unit"),
    ("job add ::1 --tcp --stamp", "--tcp or --stamp, not both"),
    ("job run 49.0001.0000.0000.0002.00", "is an NSAP; add --clnp"),
    ("job add ::1 --size 10-1M", "--size: "),
    ("-H a -H b job watch 1", "works on one agent"),
    ("-H a -S b get system", "give one of them"),
    ("--udp get system", "--udp needs -H"),
    ("-H ::1 --key-file /absent get system", "/absent"),
    ("get system.nmae", 'did you mean "name"'),
    ("get system.name.first", "name is a single value"),
    ("get system{name}", "is not a path"),
    ("set traf.jobs.rate 5", "names no one row"),
    ("set traf.jobs.1 5", "is not a single value"),
])
def test_misuse_is_explained_without_an_agent(lab, arguments, words):
    result = lab.run(*HEMPCTL, *arguments.split(), status=2,
                     env={**os.environ, "HEMPD_SOCKET": str(lab.directory / "absent")})
    assert words in result.stderr and not result.stdout


def test_help_has_every_command_and_every_setting(lab):
    overview = lab.run(*HEMPCTL, "--help").stdout
    listed = overview.split("Commands:")[1].split("Options")[0]
    commands = re.findall(r"^  ([a-z]+(?: [a-z]+)*)", listed, re.MULTILINE)
    assert {"job run", "session end", "show osi neighbors", "keygen"} <= set(commands)
    manual = (SOURCE / "docs/hempctl.md").read_text()
    assert [name for name in commands if f"`{name}" not in manual] == []
    assert "job plot" not in lab.run(*HEMPCTL, "session", "-h").stdout

    options = re.findall(r"^ +(--[a-z-]+)", lab.run(*HEMPCTL, "help", "job", "add").stdout,
                         re.MULTILINE)
    assert {"--dont-fragment", "--bit-rate", "--jitter-threshold"} <= set(options)
    assert [name for name in options if f"`{name}" not in manual] == []


def test_completion(lab):
    def complete(*words):
        script = ('source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _hempctl "$1";'
                  'echo "${COMPREPLY[@]}"')
        return lab.run("bash", "-c", script, "bash", SOURCE / "tools/hempctl/completion/hempctl",
                       program("hempctl"), *words).stdout.split()
    assert complete("s") == ["session", "set", "show", "status"]
    assert complete("-H", "r1", "show", "osi", "") == ["addresses", "neighbors", "routes"]
    assert complete("job", "add", "::1", "--d") == [
        "--delay-threshold", "--dns", "--dont-fragment", "--dont-route", "--dscp", "--duration"]


def test_get_and_set(lab):
    agent = lab.agent(OWN + f"osi route 49.0002 via {HOP} interface lo metric 7")
    manager = hemp.Manager(agent)
    name = manager.get("system.name")
    assert agent.json("get", "system.name") == {"name": name}
    tree = agent.json("get")
    assert (tree["system"]["previousEventId"], tree["traf"]["jobs"]) == (None, [])
    outline = agent.ctl("get").stdout
    assert re.search(r"uptime +[\d.]+m?s\n", outline) and "traf.sessions:\nid  state" in outline
    assert lab.run(*HEMPCTL, "get", "system.name",
                   env={**os.environ, "HEMPD_SOCKET": agent.socket}).stdout == name + "\n"

    for _ in range(2):
        manager.create("traf.jobs", host="127.0.0.1")
    assert agent.ctl("set", "traf.jobs.2.rate", "5k").stdout == "5000\n"
    assert manager.get("traf.jobs.2.rate") == 5000
    assert agent.json("get", "traf.jobs.rate") == [{"id": 1, "rate": 10}, {"id": 2, "rate": 5000}]
    assert agent.json("get", "traf.jobs.job.2")["state"] == "defined"
    assert agent.ctl("get", "traf.jobs.2.rttMean").stdout == "\n"
    assert "no such row" in agent.ctl("get", "traf.jobs.9.sent", status=1).stderr
    assert "read-only" in agent.ctl("set", "traf.jobs.1.sent", "5", status=1).stderr
    assert agent.json("set", "traf.jobs.1.command", "end") == {"command": None}
    assert manager.rows("traf.jobs", "id") == [{"id": 2}]

    route = agent.json("get", f"{ROUTES}.49.0002")
    assert (route["clnpRouteNextHop"], route["clnpRouteMetric1"]) == (HOP, 7)
    assert agent.ctl("set", "clns.clnp.clnpDefaultLifeTime", "9").stdout == "9\n"


def test_text_stays_text(lab):
    agent = lab.agent()
    comment = '")} DELETE \\ \x1b[2J\n\u202e\u009b é\U0001f600'
    agent.ctl("job", "add", "127.0.0.1", "--comment", comment)
    assert hemp.Manager(agent).get("traf.jobs.1.comment") == comment
    for command in ("job list", "job show 1", "get traf", "--json job list"):
        output = agent.ctl(*command.split()).stdout
        assert not re.search("[\x1b\u202e\u009b]", output)
    assert json.loads(output)[0]["comment"] == comment

    # What query prints can be given to query.
    printed = agent.ctl("query", "traf{jobs{job{host comment}}} GET").stdout.splitlines()[2]
    agent.ctl("query", f"traf BEGIN jobs BEGIN {printed} CREATE END END")
    assert hemp.Manager(agent).get("traf.jobs.2.comment") == comment


def test_query(lab):
    agent = lab.agent()
    hemp.Manager(agent).create("traf.jobs", host="::1")
    text = "traf BEGIN jobs BEGIN job{state(defined)} job{id host lost} GET-MATCH END END"
    assert agent.ctl("query", text).stdout == \
        'traf{\n  jobs{\n    job{id(1) host("::1") lost()}\n  }\n}\n'
    assert agent.json("query", text) == {"traf": {"jobs": [{"id": 1, "host": "::1", "lost": None}]}}
    assert set(agent.json("query", "system{name} GET system{uptime} GET")) == {"system", "system#2"}
    assert agent.json("query", "traf BEGIN jobs BEGIN 1 5 GET-RANGE END END")["traf"]["jobs"] == []

    assert agent.ctl("query", "system{name upitme} GET", status=2).stderr == (
        'hempctl: column 13: system has no "upitme"; did you mean "uptime"?\n'
        "  system{name upitme} GET\n"
        "              ^\n")
    refused = agent.ctl("--json", "query", "system{version} GET\nsystem{name(x)} SET", status=1)
    assert json.loads(refused.stdout)["system"]["version"]
    assert "\n  system{name(x)} SET\n" in refused.stderr


def test_times_are_written_for_people_but_not_for_scripts(lab):
    agent = lab.agent()
    assert re.search(r"eventTime +\d{4}-\d\d-\d\d \d\d:", agent.ctl("get", "system").stdout)
    assert int(agent.ctl("get", "system.eventTime").stdout) == \
        agent.json("get", "system")["eventTime"]


def test_the_agent_lists_its_listeners(lab):
    agent = lab.agent("""
        hemp listen [::1]
        snmp listen 127.0.0.1:1161
        traf listen 127.0.0.1
        echo listen 127.0.0.1
        sink listen 127.0.0.1
        stamp listen 127.0.0.1
        stamp listen [::1]:1862""")
    assert {(row["service"], row["address"]) for row in agent.json("get", "system.listeners")} == {
        ("control", agent.socket), ("hemp", "[::1]:151"), ("snmp", "127.0.0.1:1161"),
        ("traf", "127.0.0.1:51"), ("echo", "127.0.0.1:7"), ("sink", "127.0.0.1:9"),
        ("stamp", "127.0.0.1:862"), ("stamp", "[::1]:1862")}


def test_describe(lab):
    agent = lab.agent()
    columns = hemp.Manager(agent).root["traf"]["jobs"]["job"]
    described = {entry["path"]: entry for entry in agent.json("describe", "traf.jobs")}
    assert len(described) == len(columns.children) + 2
    assert described["traf.jobs"]["type"] == "table"
    sent = described["traf.jobs.sent"]
    assert (sent["tag"], sent["units"], sent["bits"]) == (30, "packets", 64)
    assert columns["sent"].description.startswith(sent["description"])
    text = agent.ctl("describe", "traf.jobs.7.mode").stdout
    assert text.startswith("traf.jobs.mode [8]  enumeration, read-write\n")
    assert text.endswith("echo(1) sink(2)\n")


def test_osi_tables(lab):
    other = lab.host()
    lab.link("eth0", other, "eth0")
    own, neighbor = osi.nsap(1), osi.nsap(2)
    hosts = lab.file("hosts", f"{own} paris\n{neighbor} lyon\n")
    agent = lab.agent(f"""
        osi address {own} interface eth0
        osi hosts {hosts}
        osi route default via {neighbor} interface eth0 metric 5""")
    other.agent(f"osi address {neighbor} interface eth0\nosi forwarding on")
    manager = hemp.Manager(agent)
    for prefix, protocol in (("47.0001", "netmgmt"), ("47.0002", "idrp"), ("47.0003", "other")):
        manager.create(ROUTES, clnpRouteDest=prefix, clnpRouteNextHop=neighbor,
                       clnpRouteIfIndex=osi.ifindex(lab, "eth0"), clnpRouteProto=protocol)

    def destinations(*source):
        return [row["clnpRouteDest"] for row in agent.json("show", "osi", "routes", *source)]
    wait_for(lambda: manager.rows(ROUTES, clnpRouteDest=neighbor), "the neighbour's hello")
    assert destinations("esis") == [neighbor]
    assert destinations("static") == ["00", "47.0001"]
    assert destinations("idrp") == ["47.0002"]
    assert destinations("other") == ["47.0003"]
    assert agent.ctl("show", "osi", "routes", "isis").stdout == "There are no IS-IS routes.\n"

    table = agent.ctl("show", "osi", "routes", "a").stdout
    assert len(table.splitlines()) == 6
    assert re.search(rf"^default +- +{neighbor} +lyon +\S+ +5 .* static$", table, re.MULTILINE)
    assert re.search(rf"^{neighbor} +lyon .* esis$", table, re.MULTILINE)
    assert "lyon" not in agent.ctl("show", "osi", "routes", "-n").stdout
    assert re.search(rf"{own} +paris", agent.ctl("show", "osi", "addresses").stdout)
    assert re.search(rf"lyon +{osi.mac_of(other, 'eth0').hex(':')}",
                     agent.ctl("show", "osi", "neighbors").stdout)


@pytest.mark.plain
def test_a_large_table_takes_no_memory(lab):
    count = 50_000
    agent = lab.agent(OWN + "".join(f"osi route 47.{n:08x} via {HOP} interface lo\n"
                                    for n in range(count)))
    for command in ("show osi routes", "--json show osi routes", f"get {ROUTES}"):
        with open(lab.directory / "output", "w+") as output:
            lab.run("prlimit", f"--data={2 << 20}", *HEMPCTL, "-S", agent.socket, *command.split(),
                    capture_output=False, stdout=output)
            output.seek(0)
            assert output.read().count("47.00") == count


def test_keygen(lab):
    path = lab.directory / "noc.key"
    assert lab.run(*HEMPCTL, "keygen", "noc", "-o", path).stdout == ""
    line = path.read_text()
    assert re.fullmatch(r"hemp key noc write [0-9a-f]{64}\n", line)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert "never overwritten" in lab.run(*HEMPCTL, "keygen", "noc", "-o", path, status=2).stderr
    assert path.read_text() == line
    reader = lab.run(*HEMPCTL, "keygen", "--read", "wall").stdout
    assert reader.split()[-1] != line.split()[-1]
    lab.run(*HEMPCTL, "keygen", "two words", status=2)

    lab.agent("hemp listen 127.0.0.1\n" + line + reader)
    add = [*HEMPCTL, "-H", "127.0.0.1", "job", "add", "127.0.0.1", "--key-file"]
    assert lab.run(*add, path).stdout == "1\n"
    lab.run(*add, lab.file("wall.key", reader), status=1)


def test_output_that_cannot_be_written_is_a_failure(lab):
    result = lab.run("sh", "-c", '"$@" keygen noc >/dev/full', "sh", *HEMPCTL, status=2)
    assert "No space left" in result.stderr
