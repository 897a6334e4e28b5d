"""The agent's command line, its configuration file and reloading it."""

import os
import pwd
import signal
import socket

import pytest

from lab import BUILD, program, wait_for
from lab.hemp import Manager, Refused

CLEAN = """\
# Routes of the north site
osi address 49.0001.0000.0000.0001.00 interface lo
osi route 49.0002 via 49.0001.0000.0000.0002.00 interface lo metric 10  # to the hub
traf job probe 127.0.0.1 rate 1k duration 1m30s comment "to the hub"
"""


def check(lab, content, status=2, mode=0o600):
    lab.file("x.conf", content, mode)
    return lab.run(program("hempd"), "-t", "-c", "x.conf", cwd=lab.directory, status=status).stderr


@pytest.mark.parametrize("line, cause", [
    ("osi route 49.001 via 49.0002 interface lo", '"49.001" has an odd number of hex digits'),
    ("traf taget 192.0.2.0/24", 'unknown directive "traf taget"; did you mean "target"?'),
    ("tarf target 192.0.2.0/24", 'did you mean "traf"?'),
    ("traf", '"traf" needs one of: target'),
    ("traf ports 7", "expected traf ports ECHO SINK"),
    ("traf max-rate 1,000", "has a comma"),
    ("state /b", "already given on line 1"),
    ("echo listen 127.0.0.1:99999", "outside 1 to 65535"),
    ("user no-such-user", 'no user "no-such-user"'),
    ("hemp password read se#cret", "put the word in double quotes"),
])
def test_a_wrong_line_gives_file_line_and_cause(lab, line, cause):
    complaint = check(lab, f"state /a\n\n{line}\n")
    assert complaint.startswith("hempd: x.conf:3: ") and cause in complaint


def test_every_wrong_line_is_reported_and_no_secret_is(lab):
    complaint = check(lab, "hemp pasword read hunter2\nhemp password hunter2\n"
                           "hemp password hunter2 read\nhemp key noc write hunter2\n")
    assert [line.split(":")[2] for line in complaint.splitlines()] == ["1", "2", "3", "4"]
    assert "hunter2" not in complaint


def test_a_file_that_cannot_be_read_is_named(lab):
    for path, cause in (("/no/such.conf", "No such file"), ("/", "Is a directory")):
        assert cause in lab.run(program("hempd"), "-c", path, status=2).stderr


def test_secrets_that_others_can_read_get_a_warning(lab):
    assert "readable by others" in check(lab, "hemp password read pw\n", 0, 0o644)
    assert "readable by others" not in check(lab, "hemp password read pw\n", 0, 0o640)


def test_the_shipped_configuration_opens_no_port(lab):
    shipped = (BUILD / "etc/hempd.conf").read_text()
    lab.agent("\n".join(line for line in shipped.splitlines() if not line.startswith("state ")))
    assert lab.run("ss", "-Hantu").stdout == ""


@pytest.mark.parametrize("save", [
    lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    lambda text: text.encode("utf-16-be"),
    lambda text: text.replace("osi ", "OSI\t").replace(" via ", "\xa0VIA\xa0").strip().encode(),
    lambda text: text.replace("north", "Zürich").replace("traf job", "Traf Job").encode("cp1252"),
], ids=["bom", "utf-16", "utf-16-unmarked", "spaces-and-case", "legacy-comment"])
def test_a_file_reads_the_same_however_it_was_saved(lab, save):
    agent = lab.agent(CLEAN, start=False)
    agent.config_path.write_bytes(save(agent.config_path.read_text()))
    with Manager(agent.start()) as manager:
        routes = manager.rows("clns.clnp.clnpRoutingTable", clnpRouteDest="49.0002")
        job, = manager.rows("traf.jobs")
    assert [route["clnpRouteMetric1"] for route in routes] == [10]
    assert (job["rate"], job["duration"], job["comment"]) == (1000, 90000, "to the hub")


def test_a_port_in_use_is_named(lab):
    with socket.create_server(("127.0.0.1", 151)):
        agent = lab.agent("hemp listen 127.0.0.1", start=False)
        complaint = lab.run(program("hempd"), "-c", agent.config_path, status=1).stderr
    assert "127.0.0.1:151: Address already in use" in complaint


def test_a_bad_file_changes_nothing(lab):
    agent = lab.agent("traf target 127.0.0.1")
    assert not agent.reload("traf target 127.0.0.2\ntraf max-rate fast")
    assert f"{agent.config_path}:2: traf max-rate" in agent.log
    with Manager(agent) as manager:
        assert manager.create("traf.jobs", host="127.0.0.1")["state"] == "defined"
        with pytest.raises(Refused, match="not an allowed target"):
            manager.create("traf.jobs", host="127.0.0.2")


def test_a_setting_that_needs_a_restart_says_so_until_it_is_put_back(lab):
    warning = '"echo listen" has changed, and needs a restart'
    agent = lab.agent("echo listen 127.0.0.1\necho listen [::1]")
    for config, warnings in (("echo listen [::1]\nECHO listen 127.0.0.1", 0),
                             ("echo listen [::1]", 1), ("echo listen [::1]", 2),
                             ("echo listen 127.0.0.1\necho listen [::1]", 2)):
        assert agent.reload(config)
        assert agent.log.count(warning) == warnings


@pytest.mark.parametrize("config, capabilities", [
    ("", 0),
    ("osi address 49.0001.0000.0000.0001.00 interface near", 1 << 13),  # CAP_NET_RAW
])
def test_every_thread_drops_root_and_keeps_only_what_it_needs(lab, config, capabilities):
    lab.link("near", lab.host(), "far")
    agent = lab.agent(f"user nobody\necho listen 127.0.0.1\nsnmp listen 127.0.0.1\n{config}",
                      state=True, env={**os.environ, "ASAN_OPTIONS": "detect_leaks=0"})
    with Manager(agent) as manager:
        job = manager.create("traf.jobs", host="127.0.0.1", count=3, rate=100, persistent="true",
                             command="start")["id"]
        wait_for(lambda: manager.get(f"traf.jobs.{job}.received") == 3)
    threads = os.listdir(f"/proc/{agent.pid}/task")
    assert len(threads) > 1
    for thread in threads:
        with open(f"/proc/{agent.pid}/task/{thread}/status") as lines:
            status = {line.split()[0]: line.split()[1:] for line in lines}
        assert status["Uid:"] == [str(pwd.getpwnam("nobody").pw_uid)] * 4
        assert int(status["CapPrm:"][0], 16) == capabilities
    assert agent.stop(signal.SIGTERM) == 0
