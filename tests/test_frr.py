"""`osi frr`, against FRR itself and against a socket that misbehaves."""

import contextlib
import os
import shutil
import signal
import socket
import threading

import pytest

from lab import SHARED, program, snmp, wait_for
from lab.clnping import path, ping, trace
from lab.frr import Frr
from lab.osi import nsap, octets

A, B, C = nsap(1), nsap(2), nsap(3, area=2)
CAPTURE = SHARED / "captures/frr-10.3"
IS_IS = 9
METRIC, NEXT_HOP, PROTOCOL = 3, 7, 9


def wait_routes(agent, expected):
    """Waits until the IS-IS routes, as {destination: (next hop, metric)}, are these."""
    manager = snmp.Manager(agent.host).wait()

    def routes():
        table = manager.walk(snmp.ROUTE)
        rows = {key.split(".", 1)[1] for key in table}
        return {row: (table.get(f"{NEXT_HOP}.{row}"), table.get(f"{METRIC}.{row}"))
                for row in rows if table.get(f"{PROTOCOL}.{row}") == IS_IS}

    wanted = {snmp.index(prefix): (octets(hop), metric)
              for prefix, (hop, metric) in expected.items()}
    wait_for(lambda: routes() == wanted, f"the routes {expected}", timeout=60, interval=0.5)


@pytest.mark.skipif(not os.path.exists("/usr/lib/frr/isisd"), reason="FRR is not installed")
def test_routes_of_both_levels_come_and_go_with_isisd(lab):
    # a -(level 1, a LAN)- b -(level 2, point to point)- c. An LSP ID cuts two of the names alike.
    hosts = [lab, lab.host(), lab.host()]
    hosts[0].link("east", hosts[1], "west", "10.0.1.1/24", "10.0.1.2/24")
    hosts[1].link("east", hosts[2], "west", "10.0.2.1/24", "10.0.2.2/24")
    line = [" isis network point-to-point", " isis metric 25"]
    routers = [Frr(hosts[0], "a", A, {"east": []}, "level-1"),
               Frr(hosts[1], "b", B, {"west": [], "east": line}, hostname="backbone-router-b"),
               Frr(hosts[2], "c", C, {"west": line}, "level-2-only", hostname="backbone-router-c")]
    configs = [f"osi address {A} interface east",
               f"osi address {B} interface west\nosi address {B} interface east",
               f"osi address {C} interface west"]
    a, b, c = (frr.host.agent(f"{config}\nosi forwarding on\nosi frr {frr.name}\n{snmp.EMBEDDED}",
                              mounts=frr.mounts) for frr, config in zip(routers, configs))
    b.wait_log("isisd.vty: it is not running")
    for frr in routers:
        frr.start()

    at_b = {A[:-3]: (A, 10), "49.0002": (C, 25)}
    wait_routes(a, {B[:-3]: (B, 10), "00": (B, 10)})
    wait_routes(b, at_b)
    wait_routes(c, {"49.0001": (B, 25)})
    assert ping(a, C)["received"] == 1
    assert path(trace(c, A)) == [(B, 0xA0), (A, None)]
    assert "49.0002" in b.ctl("show", "osi", "routes", "isis").stdout

    # While c's agent loses patience with its isisd, b's adjacency runs out. Meanwhile a's restarts.
    routers[2].isisd.send(signal.SIGSTOP)
    assert ping(c, A)["received"] == 1
    routers[0].isisd.stop(signal.SIGKILL)
    wait_routes(a, {})
    routers[0].start()
    c.wait_log("it does not answer", timeout=60)
    wait_routes(c, {})
    wait_routes(a, {B[:-3]: (B, 10)})
    wait_routes(b, {A[:-3]: (A, 10)})
    assert path(trace(a, nsap(9, area=2), status=1))[-1][1] == 0x80
    routers[2].isisd.send(signal.SIGCONT)
    wait_routes(b, at_b)
    wait_routes(c, {"49.0001": (B, 25)})

    assert a.reload(f"{configs[0]}\n{snmp.EMBEDDED}")
    wait_routes(a, {})


@pytest.mark.skipif(not CAPTURE.is_dir(), reason="the output of FRR 10.3 is not at hand")
def test_the_output_of_frr_10_is_understood_and_an_unknown_form_is_reported(lab):
    outputs = {path.stem.replace("-", " ").encode(): path.read_bytes()
               for path in CAPTURE.iterdir()}
    replies = {**outputs, b"show isis summary": b"in a new form\n",
               b"show isis topology": outputs[b"show isis topology"].replace(b"  ", b"|")}

    def replay(connection):
        with connection, contextlib.suppress(ConnectionError):
            while command := connection.recv(100):
                connection.sendall(replies[command.rstrip(b"\0")] + bytes(4))

    directory = lab.directory / "run/frr"
    directory.mkdir(parents=True)
    with socket.socket(socket.AF_UNIX) as server:
        server.bind(str(directory / "isisd.vty"))
        server.listen()
        agent = lab.agent(f"osi frr\n{snmp.EMBEDDED}", mounts={"/run": directory.parent})
        threading.Thread(target=replay, args=server.accept()[:1], daemon=True).start()
    agent.wait_log("isisd has neighbours, but no path that the agent understands")
    assert "taking routes" not in agent.log
    replies[b"show isis topology"] = outputs[b"show isis topology"]
    agent.wait_log("taking routes from isisd")
    replies.update(outputs)
    wait_routes(agent, {B[:-3]: (B, 10)})
    assert agent.log.count("no path") == 1


def test_a_socket_that_is_closed_to_us_or_misbehaves_is_reported(lab):
    directory = lab.directory / "run/frr"
    directory.mkdir(parents=True)
    with socket.socket(socket.AF_UNIX) as server:
        server.bind(str(directory / "isisd.vty"))
        server.listen()
        server.settimeout(20)
        (directory / "isisd.vty").chmod(0o770)
        agent = lab.agent("user nobody\nosi frr", mounts={"/run": directory.parent})
        agent.wait_log("/var/run/frr/isisd.vty: permission denied; add .* to the group frrvty")
        shutil.chown(directory / "isisd.vty", "nobody")
        with server.accept()[0] as connection:
            assert connection.recv(100) == b"show isis summary\0"
            connection.sendall(b"x" * 100000 + b"\n% Unknown command\n\0\0\0\2")
            agent.wait_log('it refuses "show isis summary"')


def test_a_path_is_no_pathspace(lab):
    config = lab.file("hempd.conf", "osi frr /var/run/frr\n")
    assert "not a pathspace" in lab.run(program("hempd"), "-t", "-c", config, status=2).stderr
