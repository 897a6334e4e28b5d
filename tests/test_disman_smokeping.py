"""Debian's SmokePing, unchanged, has the agent ping for it through its DismanPing probe."""

import os

import pytest

from lab import snmp
from lab.traf import FAR, NEAR, TARGETS, Far, counters, nft

LOSSY = "192.0.2.3"
PINGS = 3  # it sleeps 3 s for each

CONFIG = """\
*** General ***
owner = lab
contact = lab@lab.test
cgiurl = http://lab.test/smokeping.cgi
imgcache = {folder}
imgurl = images
datadir = {folder}
piddir = {folder}
smokemail = /etc/smokeping/smokemail
tmail = /etc/smokeping/tmail
*** Database ***
step = 30
pings = {pings}
AVERAGE 0.5 1 10
*** Presentation ***
template = /etc/smokeping/basepage.html
+ overview
width = 600
height = 50
range = 1h
+ detail
width = 600
height = 200
unison_tolerance = 2
"Hour" 1h
*** Probes ***
+ DismanPing
pings = {pings}
*** Targets ***
probe = DismanPing
menu = Top
title = Top
pinghost = private@127.0.0.1
+ clean
host = {clean}
pingsrc = {source}
+ lossy
host = {lossy}
"""


def last_update(lab, path):
    """The values that were last written to a round-robin database, as text."""
    script = '$i = RRDs::info($ARGV[0]); print $i->{"ds[$_].last_ds"}, " " for qw(loss median)'
    return lab.run("perl", "-MRRDs", "-e", script, path).stdout.split()


@pytest.mark.parametrize("way", snmp.WAYS)
def test_smokeping_records_the_loss_that_the_far_host_causes(lab, way):
    far = Far(lab)
    far.host.ip(f"addr add {LOSSY}/24 dev eth0")
    nft(far.host, "input",
        f"ip daddr {LOSSY} icmp type echo-request numgen inc mod 3 1 counter drop",
        "icmp type echo-request meta length 84 counter")
    lab.agent(snmp.lines(lab, way) + TARGETS, state=way == "agentx")
    snmp.Manager(lab).wait()
    config = lab.file("smokeping.conf", CONFIG.format(
        folder=lab.directory, pings=PINGS, clean=FAR[0], lossy=LOSSY, source=NEAR[0]))
    said = lab.run("smokeping", f"--config={config}", "--debug", "--nosleep",
                   env={**os.environ, "LC_ALL": "C"})
    assert "ERROR" not in said.stdout + said.stderr and "still running" not in said.stderr
    assert counters(far.host) == [1, 2 * PINGS - 1]
    for name, lost in ("clean", 0), ("lossy", 1):
        loss, median = last_update(lab, lab.directory / f"{name}.rrd")
        assert int(loss) == lost and 0.001 <= float(median) < 3
