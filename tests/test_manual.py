"""The commands of the README and the walk-through run as written, and the pages hang together."""

import os
import re
import subprocess

import pytest

from lab import BUILD, SOURCE, program, snmp, wait_for, web
from lab.machine import Machine, blocks

PAGES = [SOURCE / "README.md", SOURCE / "CONTRIBUTING.md", *sorted(SOURCE.glob("docs/*.md"))]


def test_the_demo(lab):
    _, demo, check = (line.split()[0] for line in blocks("README.md")[0].splitlines())
    assert check in (SOURCE / ".ci/run").read_text()
    output = lab.run(demo, cwd=SOURCE).stdout
    for expected in ("CLNS-MIB::clnpAdEntAddr.", "clnpRouteMetric1.3.73.0.2 = INTEGER: 10",
                     "200 sent, 200 received, 0 lost", "hempdJobStateVector.2 = Hex-STRING: 03",
                     "job 2 aborted", "job 2 ended", "reboot", "jobDone", "jobAborted"):
        assert expected in output
    assert lab.run("ss", "-Hlntu").stdout == ""
    assert not os.path.exists(re.search(r"^\$ cd (\S+);", output, re.MULTILINE)[1])


def test_the_demo_that_serves(lab):
    demo = lab.spawn("scripts/demo", "--serve", cwd=SOURCE)
    demo.wait_log(f"Open {web.URL} ", timeout=60)
    wait_for(lambda: all(web.api("jobs")["counts"][rank] for rank in ("down", "degraded", "up")),
             "paths of every health", timeout=60)
    assert wait_for(lambda: web.api("history?name=steady")["points"], "a graph")[0]["rttP50"] > 0
    demo.stop()
    assert lab.run("ss", "-Hlntu").stdout == ""


@pytest.mark.plain
@pytest.mark.timeout(600)
def test_installing_and_the_first_job(lab):
    _, install, start, read = blocks("README.md")
    machine = Machine(lab)
    checkout = machine.checkout()
    machine.sh(install, checkout, CFLAGS="-O0")
    machine.sh(f"rm -r {checkout}")
    printed = machine.sh(start + read)
    assert "3 packets transmitted, 3 received" in printed
    assert re.search(r"^two +127.0.0.2 +100.000% ", printed, re.MULTILINE)
    assert ".38.2 = Gauge32: " in printed and 'protocol="icmp"} 1' in printed
    assert "hempd" not in machine.sh("systemd-analyze verify hempd.service")


class Shell:
    def __init__(self, host):
        environment = {**snmp.environment(host), "PATH": f"{BUILD}/bin:{os.environ['PATH']}"}
        self.process = host.spawn("bash", "-e", stdin=subprocess.PIPE, env=environment,
                                  cwd=host.lab.directory)
        self.count = 0
        self.type("trap 'kill $(jobs -p) 2>&- || true; wait' EXIT")

    def type(self, commands):
        self.count += 1
        self.process.popen.stdin.write(f"{commands}\necho typed\n".encode())
        self.process.popen.stdin.flush()
        self.process.wait_log("^typed$", self.count)


def test_the_walk_through(lab):
    far = lab.host()
    lab.link("eth0", far, "eth0", "192.0.2.1/24", "192.0.2.2/24")
    shells = {"alpha": Shell(lab), "beta": Shell(far)}
    for block in blocks("docs/walk-through.md"):
        for name, shell in shells.items():
            if not block.startswith("# on ") or block.startswith(f"# on {name}\n"):
                shell.type(block)
    alpha, beta = (shell.process.log for shell in shells.values())
    assert "50 sent, 50 received, 0 lost" in alpha and "3 sent, 3 received" in alpha
    assert re.search(r"^beta +192.0.2.2 +100.000% ", alpha, re.MULTILINE)
    assert 'hempd_job_up{name="beta",host="192.0.2.2",protocol="icmp",site="gva"} 1' in beta
    assert "stamp" in beta and "jobStarted" in beta and "Counter64: " in beta
    assert '"protocol":"stamp"' in (lab.directory / "alpha.state/hempd.state").read_text()


def test_every_link_leads_to_a_page_and_a_heading():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
            text = (page.parent / (name or page.name)).read_text(errors="replace")
            headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", each).replace(" ", "-").lower() for each in headings]
            assert anchor in ["", *anchors], f"{page.name}: {name}#{anchor}"
    assert all(f"({page.relative_to(SOURCE)})" in PAGES[0].read_text() for page in PAGES[1:])


def test_every_directive_is_in_the_manual(lab):
    usage = lab.run(program("hempd"), "--help").stdout.split("hempd.conf(5):")[1]
    directives = re.findall(r"^  ([a-z]+(?: [a-z]+(?= ))*)", usage, re.MULTILINE)
    assert "osi route" in directives
    for page, mark in (("docs/configuration.md", "| `"), ("man/hempd.conf.5.scd", "\n*")):
        text = (SOURCE / page).read_text()
        assert [each for each in directives if mark + each not in text] == []
