"""The thinwire program, with both ends on a simulated line."""

import contextlib
import fcntl
import random
import re
import resource
import signal
import socket
import struct
import sys
import termios

import pytest

from lab import program, wait_for
from lab import thinwire as tw

FORWARD = ("--forward", "8000:127.0.0.1:7000")
ETH_P_ALL = 3


def octets(count, seed=1):
    return random.Random(seed).randbytes(count)


def join(site, server, port=8000, address="127.0.0.1"):
    return tw.connect(site.near, port, address), tw.accept(site.far, server)


def exchange(near, far, count=2000):
    tw.send_behind(near, octets(count, 1))
    tw.send_behind(far, octets(count, 2))
    assert tw.receive(far, count) == octets(count, 1)
    assert tw.receive(near, count) == octets(count, 2)


def socks(host, command, address, port=7000):
    """Sends a request for a name or a typed address. Gives the connection and the reply."""
    if isinstance(address, str):
        address = bytes([3, len(address)]) + address.encode()
    connection = tw.connect(host, 1080)
    connection.sendall(bytes([5, 1, 0, 5, command, 0]) + address + port.to_bytes(2, "big"))
    assert tw.receive(connection, 2) == b"\5\0"
    return connection, tw.receive(connection, 10)


def capture(host):
    with host.inside():
        tap = host.lab.cleanup.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM))
    tap.setsockopt(socket.SOL_SOCKET, 33, 1 << 23)  # SO_RCVBUFFORCE
    tap.bind(("tw0", ETH_P_ALL))
    tap.setblocking(False)
    return tap


def captured(tap, outgoing):
    packets = []
    try:
        while True:
            packet, (_, _, kind, _, _) = tap.recvfrom(65535)
            packets += [packet] if (kind == socket.PACKET_OUTGOING) == outgoing else []
    except BlockingIOError:
        return packets


@pytest.mark.parametrize("mode, check", [(1, "crc"), (2, "crc"), (2, "xor")])
def test_every_packet_comes_out_identical(lab, mode, check):
    noise = 0.0005 if check == "crc" else 0
    line = tw.Line(lab, damage=noise, drop=noise, insert=noise)
    site = tw.ip_site(lab, line, mode, "--check", check)
    sent, arrived = capture(lab), capture(site.far)
    for address in (tw.FAR, "fd00::2"):
        exchange(*join(site, tw.listen(site.far, 7000, address), 7000, address), 8000)
    server = tw.listen(site.far, 7000, tw.FAR, socket.SOCK_DGRAM)
    client = tw.listen(lab, 7000, tw.NEAR, socket.SOCK_DGRAM)
    for size in (0, 1, 2, 300, 3000):
        client.sendto(octets(size), (tw.FAR, 7000))
        assert server.recv(4000) == octets(size)
    came = [packet for packet in captured(arrived, False) if packet[24] != 0xff or packet[0] < 0x60]
    assert len(came) > 20 and set(came) <= set(captured(sent, True))
    assert line.counts()[2] > 0 or not noise


@pytest.mark.parametrize("mode", [1, 2])
def test_ip_goes_on_after_either_end_restarts(lab, mode):
    site = tw.ip_site(lab, tw.Line(lab), mode)
    near, far = join(site, tw.listen(site.far, 7000, tw.FAR), 7000, tw.FAR)
    for side, number in ((0, signal.SIGKILL), (1, signal.SIGTERM)):
        site.restart(side, number)
        exchange(near, far)
    site.ends[0].wait_log("link down: the other end has stopped or restarted")


def test_an_interface_that_vanishes_is_made_again(lab):
    site = tw.ip_site(lab, tw.Line(lab))
    lab.ip("link del tw0")
    site.ends[0].wait_log("interface tw0 has gone")
    wait_for(lambda: tw.NEAR in lab.ip("route"))
    exchange(*join(site, tw.listen(site.far, 7000, tw.FAR), 7000, tw.FAR))


def test_an_interface_that_exists_is_left_as_it_is(lab):
    lab.ip("tuntap add tw0 mode tun", "link set tw0 mtu 400")
    assert tw.start(lab, "ip", "--tun", "tw0", tw.Line(lab).near).stop() == 0
    assert "mtu 400" in lab.ip("link show tw0") and ",UP" not in lab.ip("link show tw0")


def test_curl_through_socks(lab):
    site = tw.gateway_site(lab, tw.Line(lab, damage=0.001, drop=0.001), "--socks", "1080")
    lab.file("data", octets(20000))
    site.far.spawn(sys.executable, "-um", "http.server", "-b", "127.0.0.1", "7000",
                   cwd=lab.directory).wait_log("Serving")
    for proxy, host in (("--socks5", "127.0.0.1"), ("--socks5-hostname", "localhost")):
        result = lab.run("curl", "-qsS", "--noproxy", "", proxy, "127.0.0.1:1080",
                         f"http://{host}:7000/data", text=False)
        assert result.stdout == octets(20000)
    assert "127.0.0.1:1080" in lab.run("ss", "-Hltn").stdout


def test_socks_replies(lab):
    site = tw.gateway_site(lab, tw.Line(lab), "--socks", "127.0.0.1:1080")
    server = tw.listen(site.far, 7000, "::1")
    near, reply = socks(lab, 1, b"\4" + socket.inet_pton(socket.AF_INET6, "::1"))
    assert reply[1] == 0
    exchange(near, tw.accept(site.far, server))
    assert socks(lab, 1, "127.0.0.1")[1][1] == 5
    assert socks(lab, 1, "nothing.invalid")[1][1] == 4
    assert socks(lab, 1, "localhost\0x")[1][1] == 4
    assert socks(lab, 2, "127.0.0.1")[1][1] == 7
    assert socks(lab, 0xf0, "192.0.2.9")[1] == b"\5\0\0\1\xc0\0\2\x09\0\0"
    old = tw.connect(lab, 1080)
    old.sendall(b"\4\1")
    assert tw.receive(old, 10) == b"\5\xff"


@pytest.mark.parametrize("allow, reached, refused", [
    ((), ["127.0.0.1", "localhost"], ["192.0.2.9", "::ffff:192.0.2.9", "0.0.0.0"]),
    (("192.0.2.8/29", "0.0.0.0/32"), ["192.0.2.9"],
     ["127.0.0.1", "localhost", "0.0.0.0", "::ffff:0.0.0.0"]),
])
def test_the_gateway_connects_only_where_it_is_allowed(lab, allow, reached, refused):
    site = tw.gateway_site(lab, tw.Line(lab), "--socks", "1080", allow=allow)
    site.far.ip("addr add 192.0.2.9/32 dev lo")
    tw.listen(site.far, 7000, "0.0.0.0")
    assert [socks(lab, 1, host)[1][1] for host in reached] == [0] * len(reached)
    assert [socks(lab, 1, host)[1][1] for host in refused] == [2] * len(refused)
    site.ends[0].wait_log(f"{refused[0]}:7000: not allowed; add an --allow for it on the gateway")
    site.ends[1].wait_log(f"not allowed; add --allow {refused[0]} to permit it")


def test_reverse_forwards_and_where_the_gateway_listens(lab):
    site = tw.gateway_site(lab, tw.Line(lab), "--reverse", "8000:localhost:7000",
                           "--reverse", "0.0.0.0:8001:localhost:7000")
    site.ends[0].wait_log("--reverse 0.0.0.0:8001: not allowed")
    server = tw.listen(lab, 7000)
    for _ in range(2):
        wait_for(lambda: "127.0.0.1:8000" in site.far.run("ss", "-Hltn").stdout)
        exchange(tw.connect(site.far, 8000), tw.accept(lab, server))
        site.restart(1, signal.SIGKILL)
    assert ":8001" not in site.far.run("ss", "-Hltn").stdout


def test_half_close_and_reset_pass_through(lab):
    site = tw.gateway_site(lab, tw.Line(lab), *FORWARD)
    server = tw.listen(site.far, 7000)
    near, far = join(site, server)
    near.sendall(b"question")
    near.shutdown(socket.SHUT_WR)
    assert tw.receive(far, 100) == b"question"
    far.sendall(octets(5000))
    far.close()
    assert tw.receive(near, 6000) == octets(5000)

    near, far = join(site, server)
    exchange(near, far, 1)
    far.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    far.close()
    with pytest.raises(ConnectionResetError):
        near.recv(1)


def test_a_stalled_connection_does_not_stall_the_others(lab):
    site = tw.gateway_site(lab, tw.Line(lab, 4000000), *FORWARD)
    site.far.run("sysctl", "-w", "net.ipv4.tcp_wmem=4096 4096 4096",
                 "net.ipv4.tcp_rmem=4096 4096 4096")
    server = tw.listen(site.far, 7000)
    near, far = join(site, server)
    tw.send_behind(near, octets(60000))
    wait_for(lambda: site.line.counts()[0] > 20000)
    exchange(*join(site, server), 25000)
    assert tw.receive(far, 60000) == octets(60000)


def test_more_connections_than_numbers_wait_their_turn(lab):
    site = tw.gateway_site(lab, tw.Line(lab), *FORWARD)
    server = tw.listen(site.far, 7000)
    descriptors = [end.descriptors() for end in site.ends]
    visitors = [tw.connect(lab, 8000) for _ in range(45)]
    for number, near in enumerate(visitors):
        near.sendall(bytes([number]))
        near.shutdown(socket.SHUT_WR)
    for _ in visitors:
        with tw.accept(site.far, server) as far:
            far.sendall(tw.receive(far, 2))
    assert [tw.receive(near, 2) for near in visitors] == [bytes([n]) for n in range(45)]
    wait_for(lambda: [end.descriptors() for end in site.ends] == descriptors)


def test_each_udp_sender_gets_its_own_replies(lab):
    site = tw.gateway_site(lab, tw.Line(lab), "--forward", "udp:8000:localhost:7000")
    server = tw.listen(site.far, 7000, kind=socket.SOCK_DGRAM)
    for size in [*range(40), 9000]:
        client = tw.listen(lab, 0, kind=socket.SOCK_DGRAM)
        client.sendto(octets(size), ("127.0.0.1", 8000))
        data, source = server.recvfrom(10000)
        server.sendto(data[::-1], source)
        assert client.recv(10000) == octets(size)[::-1]


def test_one_gateway_serves_several_lines(lab):
    lines, far = [tw.Line(lab), tw.Line(lab)], lab.host()
    for number, line in enumerate(lines):
        tw.start(lab, "client", f"--forward=800{number}:127.0.0.1:7000", line.near)
    early = tw.connect(lab, 8000)
    server = tw.listen(far, 7000)
    tw.start(far, "gateway", *(line.far for line in lines))
    exchange(early, tw.accept(far, server))
    lines[0].unplug()
    exchange(tw.connect(lab, 8001), tw.accept(far, server))


def test_a_connection_survives_the_cable_and_the_device_but_not_a_restart(lab):
    site = tw.gateway_site(lab, tw.Line(lab), *FORWARD)
    server = tw.listen(site.far, 7000)
    near, far = join(site, server)
    exchange(near, far, 1)
    site.line.unplug()
    before = site.line.counts()[0]
    near.sendall(octets(1000))
    wait_for(lambda: site.line.counts()[0] > before + 400)
    site.line.plug()
    assert tw.receive(far, 1000) == octets(1000)

    site.line.process.stop()
    for end in site.ends:
        end.wait_log("link down: the device has gone")
    site.line = tw.Line(lab, name=site.line.name)
    exchange(near, far)

    site.restart(1, signal.SIGKILL)
    with pytest.raises(ConnectionResetError):
        near.recv(1)
    exchange(*join(site, server))
    site.ends[0].send(signal.SIGUSR1)
    site.ends[0].wait_log(r"up; connections open: 1; sent \d+ octets in \d+ frames, [1-9]")


@pytest.mark.parametrize("side", [0, 1])
def test_running_out_of_descriptors(lab, side):
    site = tw.gateway_site(lab, tw.Line(lab), *FORWARD)
    server = tw.listen(site.far, 7000)
    pair = join(site, server)
    exchange(*pair)
    end = site.ends[side]
    limits = resource.prlimit(end.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(end.pid, resource.RLIMIT_NOFILE, (end.descriptors(), limits[1]))
    with contextlib.suppress(ConnectionResetError):  # the refusal may beat connect's return
        tw.connect(lab, 8000)
    end.wait_log("Too many open files")
    exchange(*pair)
    resource.prlimit(end.pid, resource.RLIMIT_NOFILE, limits)
    if side == 0:
        tw.accept(site.far, server)
    exchange(*join(site, server))


@pytest.mark.parametrize("near, far, said", [
    ("client", "gateway --check xor", ["has --check crc and the other --check xor",
                                       "has --check xor and the other --check crc"]),
    ("ip --tun tw0 --mode 1", "gateway", ['run "ip --mode 1" there', 'run "client" there']),
])
def test_ends_with_different_settings_say_so(lab, near, far, said):
    line = tw.Line(lab)
    ends = tw.start(lab, *near.split(), line.near), tw.start(lab, *far.split(), line.far)
    for end, text in zip(ends, said):
        end.wait_log(f"the settings differ: .*{text}")
        assert "link up" not in end.log


def test_the_device_is_set_up_locked_and_restored(lab):
    peer = tw.Peer(lab)
    before = termios.tcgetattr(peer.terminal)
    process = tw.start(lab, "gateway", peer.device, baud=1200)
    _, _, control, local, _, speed, _ = termios.tcgetattr(peer.terminal)
    assert speed == termios.B1200 and not local & (termios.ECHO | termios.ICANON)
    assert control & termios.CLOCAL and control & termios.CSIZE == termios.CS8
    assert "is locked" in lab.run(program("thinwire"), "client", peer.device, status=1).stderr
    assert termios.tcgetattr(peer.terminal)[5] == termios.B1200
    assert process.stop() == 0
    assert termios.tcgetattr(peer.terminal) == before
    fcntl.flock(peer.terminal, fcntl.LOCK_EX | fcntl.LOCK_NB)


def test_wrong_usage(lab):
    device = tw.Peer(lab).device
    tw.listen(lab, 1080)
    for words, status, text in [
        ("", 2, "ip, gateway or client"),
        ("gatway D", 2, 'did you mean "gateway"'),
        ("gateway --alow 127.0.0.1 D", 2, 'did you mean "--allow"'),
        ("gateway D --baud", 2, "--baud needs a value"),
        ("gateway --baud 9500 D", 2, "not a standard speed; try 9600"),
        ("gateway --check md5 D", 2, "neither crc nor xor"),
        ("gateway", 2, "name a serial device"),
        ("gateway /dev/null", 2, "/dev/null: not a serial device"),
        ("gateway D missing", 2, "missing: cannot open the device: No such file"),
        ("ip D", 2, "--tun tw0"),
        ("ip --tun tw0 --mode 3 D", 2, "gateway and client"),
        ("ip --tun tw0 --address 192.0.2.1 D", 2, "192.0.2.1/30"),
        ("ip --tun lo D", 1, "interface lo: .* choose another --tun"),
        ("client D D", 2, "only a gateway takes several"),
        ("client --forward 22:host D", 2, "not of the form"),
        ("client --forward 22:host:70000 D", 2, "70000"),
        ("client --socks 1080 D", 1, "cannot listen on TCP 127.0.0.1:1080"),
    ]:
        words = [device if word == "D" else word for word in words.split()]
        result = lab.run(program("thinwire"), *words, status=status, cwd=lab.directory)
        assert re.search(text, result.stderr), result.stderr
