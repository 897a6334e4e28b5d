"""Thinwire III at the speeds of the field: what waits for the line, and how a user clears it."""

import contextlib
import os
import re
import select
import socket

import pytest

from lab import program, snmp, wait_for
from lab import thinwire as tw
from lab.hemp import Manager
from lab.traf import refused

FORWARD = ("--forward", "8000:127.0.0.1:7000")
NOBODY = 65534


def fill(connection):
    """Sends until nothing more is taken for a moment, and gives the count."""
    count = 0
    connection.setblocking(False)
    while count < 1 << 20 and select.select([], [connection], [], 0.2)[1]:
        with contextlib.suppress(BlockingIOError):
            count += connection.send(bytes(4096))
    connection.settimeout(30)
    return count


def until_reset(connection):
    count = 0
    with pytest.raises(ConnectionResetError):
        while data := connection.recv(4096):
            count += len(data)
    return count


def thinwire(host, *words, **options):
    return host.run(program("thinwire"), *words, **options)


def listed(host, device):
    return [line.split() for line in thinwire(host, "list", device).stdout.splitlines()[1:]]


@pytest.mark.parametrize("baud", [1200, 9600])
def test_little_is_taken_from_a_sender_at_any_socket(lab, baud):
    site = tw.gateway_site(lab, tw.Line(lab, baud), *FORWARD, "--reverse", "8000:127.0.0.1:7000")
    wait_for(lambda: ":8000" in site.far.run("ss", "-Hltn").stdout)
    for visited, serving in ((lab, site.far), (site.far, lab)):
        server = tw.listen(serving, 7000)
        for connection in (tw.connect(visited, 8000), tw.accept(serving, server)):
            assert 0 < fill(connection) < 150_000  # nearly all of it is in the sender's own socket
    for host in (lab, site.far):
        unread = [int(line.split()[0]) for line in host.run(
            "ss", "-Htn", "state", "established", "sport = :8000 or dport = :7000"
        ).stdout.splitlines()]
        assert len(unread) == 2 and max(unread) < 3000


def test_a_firewall_against_tiny_segments_lets_the_gateway_in(lab):
    site = tw.gateway_site(lab, tw.Line(lab, 9600), "--forward", "8000:192.0.2.2:7000",
                           allow=["192.0.2.2"])
    device = lab.host()
    site.far.link("eth0", device, "eth0", "192.0.2.1/24", "192.0.2.2/24")
    device.run("nft", "add table ip t; add chain ip t c { type filter hook input priority 0; }; "
               "add rule ip t c tcp flags syn tcp option maxseg size 1-500 drop")
    server = tw.listen(device, 7000, "192.0.2.2")
    near, far = tw.connect(lab, 8000), tw.accept(device, server)
    assert fill(far) < 300_000 and tw.receive(near, 100) == bytes(100)


def test_the_agent_sees_its_reply_move_in_small_steps(lab):
    line, far = tw.Line(lab, 9600), lab.host()
    far.agent(f"thinwire gateway {line.far}\n" + tw.agent_with_routes(20000))
    tw.start(lab, "client", "--forward", "1151:127.0.0.1:151", line.near, baud=line.baud)
    lab.spawn(*tw.hempctl(lab), "get", "clns.clnp.clnpRoutingTable")

    def taken():
        found = re.search(r"bytes_acked:(\d+)", far.run("ss", "-Htni", "sport = :151").stdout)
        return int(found[1]) if found else 0
    first = wait_for(taken)
    last = wait_for(lambda: (now := taken()) > first + 1000 and now)
    assert last < line.counts()[1] + 4000


def test_a_read_over_udp_crosses_the_line_once(lab):
    line = tw.Line(lab, 9600)
    agent = lab.host().agent(f"thinwire gateway {line.far}\n" + tw.agent_with_routes(30))
    tw.start(lab, "client", "--forward", "udp:1151:127.0.0.1:151", line.near,
             baud=line.baud).wait_log("link up")
    table = lab.run(*tw.hempctl(lab, "2m"), "--udp", "--json", "get", "clns.clnp.clnpRoutingTable")
    assert table.stdout.count("clnpRouteDest") == 30
    manager = Manager(agent)
    assert manager.get("system.hemp.repeatedRequests") == 0
    assert manager.get("thinwire.links.1.packetsSent") == 1


@pytest.mark.parametrize("baud, size", [(1200, 100), (9600, 800)])
def test_a_twin_is_dropped_only_while_the_first_waits(lab, baud, size):
    line, far = tw.Line(lab, baud), lab.host()
    manager = Manager(far.agent(f"thinwire gateway --baud {baud} {line.far}"))
    tw.start(lab, "client", "--forward", "udp:8000:127.0.0.1:7000", line.near, baud=baud)
    server = tw.listen(far, 7000, kind=socket.SOCK_DGRAM)
    client = tw.listen(lab, 0, kind=socket.SOCK_DGRAM)
    for _ in range(3):
        client.sendto(b"request", ("127.0.0.1", 8000))
    source = server.recvfrom(100)[1]
    reply = bytes(2 * size)
    line.unplug()
    for data in (reply, reply, b"other", reply, b"other"):
        server.sendto(data, source)
    wait_for(lambda: manager.get("thinwire.links.1.repeatsDropped") == 3)
    line.plug()
    assert [client.recv(2000), client.recv(2000)] == [reply, b"other"]
    server.sendto(b"other", source)
    assert client.recv(2000) == b"other"
    assert manager.get("thinwire.links.1.packetsDropped") == 3


@pytest.mark.parametrize("side", [0, 1], ids=["client", "gateway"])
def test_an_abandoned_upload_is_listed_and_dropped(lab, side):
    site = tw.gateway_site(lab, tw.Line(lab, 9600), *FORWARD)
    host, device = [(lab, site.line.near), (site.far, site.line.far)][side]
    assert thinwire(host, "list", device).stdout == "There are no connections.\n"
    server = tw.listen(site.far, 7000)
    kept, kept_far = tw.connect(lab, 8000), tw.accept(site.far, server)
    upload, upload_far = tw.connect(lab, 8000), tw.accept(site.far, server)
    source = "-" if side else "127.0.0.1:%d" % upload.getsockname()[1]
    count = fill(upload)
    upload.close()
    assert upload_far.recv(1)

    idle, busy = listed(host, os.path.realpath(device))
    assert busy[:4] == ["2", "tcp", source, "127.0.0.1:7000"]
    assert idle[6:] == ["0", "0", "0"] and int(busy[6 + side]) > 0
    assert thinwire(host, "drop", device, 2).stdout == "Dropped connection 2 to 127.0.0.1:7000.\n"
    assert until_reset(upload_far) < count - 1
    wait_for(lambda: len(listed(lab, site.line.near) + listed(site.far, site.line.far)) == 2)
    assert "connection 2 is not open" in thinwire(host, "drop", device, 2, status=1).stderr
    kept.sendall(b"still here")
    assert tw.receive(kept_far, 10) == b"still here"

    thinwire(host, "drop", device, "all")
    assert until_reset(kept) == until_reset(kept_far) == 0
    site.ends[side].wait_log("dropped connection 1 to 127.0.0.1:7000")


def test_the_datagrams_of_a_sender_are_dropped_too(lab):
    site = tw.gateway_site(lab, tw.Line(lab, 9600), "--forward", "udp:8000:127.0.0.1:7000")
    server = tw.listen(site.far, 7000, kind=socket.SOCK_DGRAM)
    client = tw.listen(lab, 0, kind=socket.SOCK_DGRAM)
    for number in range(100):
        client.sendto(bytes([number]) * 150, ("127.0.0.1", 8000))
    assert server.recv(200)[0] == 0
    thinwire(lab, "drop", site.line.near, 1)
    wait_for(lambda: not listed(lab, site.line.near))
    client.sendto(b"anew", ("127.0.0.1", 8000))
    assert len(list(iter(lambda: server.recv(200), b"anew"))) < 99


def test_who_may_list_and_what_may_be_dropped(lab):
    site = tw.gateway_site(lab, tw.Line(lab), "--reverse", "udp:8000:127.0.0.1:7000")
    device = site.line.near
    assert wait_for(lambda: listed(lab, device))[0][:4] == [
        "1", "udpListener", "-", "127.0.0.1:8000"]
    assert "no connections to drop" in thinwire(lab, "drop", device, "all").stdout
    for words, status, text in [
        (("drop", device, 1), 1, "is a listener; to close it, remove its --reverse"),
        (("drop", device, "first"), 2, "an ID that list shows"),
        (("drop", device), 2, "usage: thinwire drop DEVICE ID|all"),
        (("list", "missing"), 2, "missing: No such file"),
        (("list", "/dev/null"), 3, "no thinwire runs on /dev/null"),
    ]:
        assert text in thinwire(lab, *words, status=status).stderr

    # By its descriptor, since another user may not be able to enter the build's folder.
    with open(program("thinwire"), "rb") as file:
        stranger = lab.run(f"/proc/self/fd/{file.fileno()}", "list", os.path.realpath(device),
                           user=NOBODY, pass_fds=[file.fileno()], cwd="/", status=1)
    assert "another user runs this thinwire" in stranger.stderr and not stranger.stdout

    site.line.process.stop()
    site.ends[0].wait_log("the device has gone")
    other, site.line = tw.Line(lab), tw.Line(lab, name=site.line.name)
    site.ends[0].wait_log("link up", 2)
    assert len(listed(lab, device)) == 1
    thinwire(lab, "list", other.near, status=3)


def test_a_manager_lists_and_drops_the_agents_connections(lab):
    line, far = tw.Line(lab, 9600), lab.host()
    agent = lab.agent(f"thinwire client {' '.join(FORWARD)} --reverse 8001:localhost:7001 "
                      f"{line.near}\n{snmp.EMBEDDED}")
    gateway = tw.start(far, "gateway", line.far, baud=line.baud)
    manager, server = Manager(agent), tw.listen(far, 7000)
    wait_for(lambda: manager.rows("thinwire.connections"))
    pairs = [(tw.connect(lab, 8000), tw.accept(far, server)) for _ in range(2)]
    fill(pairs[0][0])
    assert pairs[0][1].recv(1)
    listener, upload, _ = manager.rows("thinwire.connections")
    assert (listener["kind"], listener["source"]) == ("tcpListener", None)
    assert (upload["id"], upload["device"], upload["kind"], upload["source"], upload["target"]) == (
        2, line.near, "tcp", "127.0.0.1:%d" % pairs[0][0].getsockname()[1], "127.0.0.1:7000")
    assert upload["octetsSent"] > 0 == upload["octetsReceived"] and upload["queued"] < 1024

    with refused(105, "is a listener"):
        manager.set("thinwire.connections.1", command="drop")
    agent.ctl("set", "thinwire.connections.2.command", "drop")
    snmp.Manager(lab).set(f"{snmp.P}.4.2.1.10.3", "i", 1)
    for near, far_end in pairs:
        until_reset(near)
        until_reset(far_end)
    wait_for(lambda: len(manager.rows("thinwire.connections")) == 1)
    gateway.stop()
    wait_for(lambda: not manager.rows("thinwire.connections"))
