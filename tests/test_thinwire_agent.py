"""Managing a site across a line, and the links that hempd runs itself."""

import json

import pytest

from lab import program, snmp, wait_for
from lab import thinwire as tw
from lab.hemp import Manager, Monitor

CAP_NET_ADMIN = 12
LINKS = f"{snmp.P}.4.1.1"
FORWARDS = "--forward udp:1161:127.0.0.1:161 --forward 1151:127.0.0.1:151 " \
           "--forward udp:1151:127.0.0.1:151"


@pytest.mark.parametrize("near_words, far_words, snmp_target, hemp_target", [
    *((f"ip --mode {mode} --tun tw0 --address {tw.NEAR}/30",
       f"ip --mode {mode} --tun tw0 --address {tw.FAR}/30", tw.FAR, tw.FAR) for mode in (1, 2)),
    (f"client {FORWARDS}", "gateway", "127.0.0.1:1161", "127.0.0.1:1151"),
], ids=["I", "II", "III"])
def test_snmpwalk_and_a_job_across_a_noisy_line(lab, near_words, far_words, snmp_target,
                                                hemp_target):
    line = tw.Line(lab, 460800, delay_ms=1, damage=0.001, drop=0.001)
    address = tw.FAR if far_words != "gateway" else "127.0.0.1"
    lab.host().agent(f"""
        thinwire {far_words} --baud {line.baud} {line.far}
        hemp listen {address}
        hemp password write secret
        echo listen 127.0.0.1
        snmp listen {address}
        snmp config rocommunity public""")
    tw.start(lab, *near_words.split(), line.near, baud=line.baud).wait_log("link up")

    walk = snmp.Manager(lab, snmp_target, ("-v2c", "-c", "public")).walk(LINKS, "snmpwalk")
    assert (walk["2.1"], walk["4.1"], walk["5.1"]) == (line.far.encode(), 1, line.baud)
    assert walk["20.1"] > walk["22.1"] > 0 and walk["31.1"] >= 15

    hempctl = (program("hempctl"), "-H", hemp_target, "--agent-timeout", "30s", "--json",
               "--password-file", lab.file("password", "secret\n"))
    job = json.loads(lab.run(*hempctl, "job", "run", "127.0.0.1", "--count", 20, "--rate",
                             200).stdout)
    assert job["sent"] == job["received"] == 20
    kept = [json.loads(line) for line in lab.run(*hempctl, "log").stdout.splitlines()]
    assert [event["name"] for event in kept[-3:]] == ["jobStarted", "jobDone", "jobEnded"]
    starts = lab.run(*hempctl, "--udp", "get", "thinwire.links.1.starts").stdout
    assert json.loads(starts) == {"starts": 1}
    assert line.counts()[2] > 0


def links(manager, *columns):
    return [tuple(row[name] for name in columns) for row in manager.rows("thinwire.links")]


def test_a_link_going_up_and_down_raises_events(lab):
    line, monitor, traps = tw.Line(lab), Monitor(), snmp.TrapReceiver(lab)
    agent = lab.agent(f"Thinwire Gateway --Check XOR {line.far}\n{monitor.directive}\n"
                      + snmp.EMBEDDED)
    manager = Manager(agent)
    assert links(manager, "role", "state", "check", "baud", "lastError") == [
        ("gateway", "starting", "xor", 9600, None)]
    client = tw.start(lab, "client", "--check", "xor", line.near)
    event = monitor.wait(11, f"{line.far}: link up").named(manager)["thinwire"]["links"][0]
    assert (event["device"], event["state"]) == (line.far, "up")
    assert traps.wait_event(11)[f"{LINKS}.4.1"] == 1

    client.stop()
    monitor.wait("linkChanged", "link down: the other end has stopped")
    assert links(manager, "state", "starts") == [("starting", 1)]

    tw.start(lab, "client", line.near)
    wait_for(lambda: links(manager, "state") == [("mismatch",)])
    assert "--check" in manager.get("thinwire.links.1.lastError")


def test_the_agent_waits_for_a_missing_device(lab):
    agent = lab.agent(f"thinwire client --forward 8000:localhost:7000 {lab.directory}/latea")
    manager = Manager(agent)
    agent.wait_log("latea: cannot open the device")
    assert links(manager, "state", "octetsSent", "framesSent") == [("noDevice", 0, 0)]
    tw.start(lab, "gateway", tw.Line(lab, name="late").far)
    server = tw.listen(lab, 7000)
    tw.connect(lab, 8000).sendall(b"hi")
    assert tw.receive(tw.accept(lab, server), 2) == b"hi"
    assert links(manager, "state", "connections") == [("up", 1)]


def test_reload_leaves_unchanged_links_alone(lab):
    kept, changed, added = lines = [tw.Line(lab) for _ in range(3)]
    agent = lab.agent(f"thinwire gateway {kept.far} {changed.far}")
    manager, server = Manager(agent), tw.listen(lab, 7000)
    clients = [tw.start(lab, "client", "--forward", f"800{number}:127.0.0.1:7000", line.near)
               for number, line in enumerate(lines)]
    pairs = [(tw.connect(lab, port), tw.accept(lab, server)) for port in (8000, 8001)]
    wait_for(lambda: links(manager, "connections") == [(1,), (1,)])

    assert not agent.reload(f"thinwire gateway {kept.far}\nthinwire gateway {kept.far}")
    agent.wait_log(f"conf:2: thinwire gateway: {kept.far} already has a link, on line 1")
    assert agent.reload(f"""
        thinwire gateway --allow 192.0.2.0/24 {changed.far}
        thinwire gateway {added.far} {kept.far}
        thinwire ip --tun tw0 /dev/null""")
    agent.wait_log('"thinwire ip" has changed, and needs a restart')
    agent.wait_log(f"{changed.far}: link down: its configuration has changed")
    wait_for(lambda: links(manager, "id", "device", "state", "connections") == [
        (1, kept.far, "up", 1), (3, changed.far, "up", 0), (4, added.far, "up", 0)])
    pairs[0][0].sendall(b"still here")
    assert tw.receive(pairs[0][1], 10) == b"still here"
    with pytest.raises(ConnectionResetError):
        pairs[1][0].recv(1)
    with pytest.raises(ConnectionResetError):
        tw.connect(lab, 8001).recv(1)
    clients[1].wait_log("not allowed")


@pytest.mark.parametrize("words, kept", [("gateway", 0), ("ip --tun tw0", 1 << CAP_NET_ADMIN)])
def test_a_link_runs_without_root(lab, words, kept):
    line = tw.Line(lab)
    agent = lab.agent(f"user nobody\nthinwire {words} {line.far}")
    tw.start(lab.host(), *words.replace("gateway", "client").split(), line.near)
    agent.wait_log("link up")
    assert agent.status("Uid").split()[0] != "0"
    assert int(agent.status("CapEff"), 16) == kept


def test_a_wrong_directive_names_its_line(lab):
    path = lab.file("bad.conf", "\nthinwire client --sock 1080 /dev/null\n")
    assert 'bad.conf:2: thinwire client: "--sock" is not an option of thinwire client; did you ' \
           'mean "--socks"?' in lab.run(program("hempd"), "-t", "-c", path, status=2).stderr
