"""Reverse UDP forwards: a site's traps and events reach the desk."""

import json
import signal
import socket

from lab import hemp, program, snmp, wait_for
from lab import thinwire as tw

REVERSE = ("--reverse", "udp:8000:127.0.0.1:7000")
COLD_START = ".1.3.6.1.6.3.1.1.5.1"


def await_ports(host, *ports):
    wait_for(lambda: all(f":{port} " in host.run("ss", "-Hlun").stdout for port in ports))


def udp(host, port=0, address="127.0.0.1"):
    return tw.listen(host, port, address, socket.SOCK_DGRAM)


def test_traps_informs_and_sealed_events_reach_the_desk(lab):
    line, far, key = tw.Line(lab, 9600), lab.host(), hemp.Key("noc")
    traps = snmp.TrapReceiver(lab)
    monitor = lab.spawn(program("hempctl"), "--json", "--key-file",
                        lab.file("key", key.directive()), "events")
    monitor.wait_log("listening")
    agent = far.agent(f"""
        thinwire gateway {line.far}
        {key.directive()}
        event to 127.0.0.1:1151 key noc
        snmp listen 127.0.0.1
        snmp config trap2sink 127.0.0.1:1162 public""")
    tw.start(lab, "client", "--reverse", "udp:1162:127.0.0.1:162",
             "--reverse", "udp:1151:localhost:151", line.near, baud=line.baud)
    await_ports(far, 1151, 1162)

    agent.ctl("job", "run", "127.0.0.1", "--sink", "--count", 1, status=None)
    assert traps.wait_event(1)
    event = json.loads(monitor.wait_log('^{.*"jobStarted".*}$')[0])
    assert event["agent"] == agent.json("get", "system.name")["name"]
    # snmpinform succeeds only if the acknowledgement finds its way back.
    far.run("snmpinform", "-v2c", "-c", "public", "-t", 20, "-r", 0, "127.0.0.1:1162", "",
            COLD_START, env=snmp.environment(far))
    wait_for(lambda: COLD_START in [trap[snmp.TRAP_OID] for trap in traps.traps()])


def test_a_crowd_of_senders_loses_nothing_and_leaves_room_for_a_stream(lab):
    site = tw.gateway_site(lab, tw.Line(lab, 115200), *REVERSE, "--forward", "8000:127.0.0.1:7000",
                           "--reverse", "udp:8001:127.0.0.1:7000",
                           "--reverse", "udp:8002:127.0.0.1:7000")
    desk, server = udp(lab, 7000), tw.listen(site.far, 7000)
    await_ports(site.far, 8000, 8001, 8002)
    site.line.unplug()
    for number in range(90):
        udp(site.far).sendto(bytes([number]), ("127.0.0.1", 8000 + number % 3))
    site.line.plug()
    tw.connect(lab, 8000).sendall(b"hi")
    assert tw.receive(tw.accept(site.far, server), 2) == b"hi"
    assert sorted(desk.recv(10)[0] for _ in range(90)) == list(range(90))


def test_a_crowd_at_the_desk_gets_all_its_replies(lab):
    site = tw.gateway_site(lab, tw.Line(lab, 9600), "--forward", "udp:8000:127.0.0.1:7000")
    server, clients = udp(site.far, 7000), [udp(lab) for _ in range(20)]
    for number, client in enumerate(clients):
        client.sendto(bytes([number]), ("127.0.0.1", 8000))
    for _ in clients:
        server.sendto(*server.recvfrom(10))
    assert [client.recv(10)[0] for client in clients] == list(range(20))


def test_the_gateway_listens_and_hears_only_as_allowed(lab):
    site = tw.gateway_site(lab, tw.Line(lab), "--reverse", "udp:0.0.0.0:8000:127.0.0.1:7000",
                           "--reverse", "udp:127.0.0.1:8001:127.0.0.1:7000",
                           allow=("0.0.0.0", "192.0.2.8/29"))
    site.far.ip("addr add 192.0.2.9/32 dev lo", "addr add 192.0.2.99/32 dev lo")
    site.ends[0].wait_log("--reverse udp:127.0.0.1:8001: not allowed")
    await_ports(site.far, 8000)
    desk, router = udp(lab, 7000), udp(site.far, 0, "192.0.2.9")
    udp(site.far, 0, "192.0.2.99").sendto(b"stranger", ("192.0.2.9", 8000))
    site.ends[1].wait_log(r"refused a datagram from 192.0.2.99:\d+: not allowed")
    router.sendto(b"", ("192.0.2.99", 8000))
    data, source = desk.recvfrom(100)
    desk.sendto(b"reply", source)
    assert (data, router.recvfrom(100)) == (b"", (b"reply", ("192.0.2.99", 8000)))


def test_it_goes_on_after_the_receiver_or_either_end_restarts(lab):
    site = tw.gateway_site(lab, tw.Line(lab), "--reverse", "udp:[::1]:8000:[::1]:7000")
    sender = udp(site.far, 0, "::1")
    await_ports(site.far, 8000)
    sender.sendto(b"unheard", ("::1", 8000))
    site.ends[0].wait_log(r"nothing listens on UDP \[::1\]:7000")
    desk = udp(lab, 7000, "::1")
    for side in (0, 1, None):
        sender.sendto(b"trap", ("::1", 8000))
        assert desk.recv(100) == b"trap"
        if side is not None:
            site.restart(side, signal.SIGKILL)
            wait_for(lambda: "udpListener" in lab.run(program("thinwire"), "list",
                                                      site.line.near).stdout)
