"""Thinwire against plain SLIP (RFC 1055), each on the same simulated line, in real time.

Two network namespaces are joined by the line simulator, which paces and counts every octet. The
peer is a small SLIP driver on a TUN interface, with its usual MTU of 296. TCP is Linux's, with
timestamps and CUBIC. The lines take little CPU, so they are all measured at once.

- The memo's packets are put into the interface, and the second one's frame data is counted.
- A keystroke is one octet on an open connection, four times a second at 9,600 baud. Its cost is
  the mean of 130, so it includes Thinwire II's periodic full packets.
- Line use is the random data that reaches the reader in 30 seconds, over baud / 10 a second.
- The megabyte crosses at 2,000,000 baud, with the noise in both directions.
"""

import concurrent.futures
import fcntl
import os
import random
import socket
import statistics
import struct
import threading
import time
from typing import Any, Callable

from lab import Host, Lab
from lab import thinwire as tw
from report import Report

SECONDS = 30
KEYSTROKES = 130  # two periods of Thinwire II's full packets
NOISE = 1 / 500  # half of it damage, half drops
MEMO_PACKETS = [bytes.fromhex(text) for text in (
    "45000029000100006506647fc00527140a0200340401001b0000012c000000645010020055d8000061",
    "45000029000200006606637ec00527140a0200340401001b0000012d000000655010020052d6000064")]
TUNSETIFF, TUN_WITHOUT_HEADER = 0x400454ca, 0x1001
END, ESC, ESC_END, ESC_ESC = b"\xc0", b"\xdb", b"\xdb\xdc", b"\xdb\xdd"
TCP_CONGESTION = 13
SLIP_MTU = 296
SLIP_ADDRESSES = "198.51.100.1", "198.51.100.2"  # 192 is END, and would cost SLIP an escape

Pair = tuple[socket.socket, socket.socket]


def slip_frame(packet: bytes) -> bytes:
    return END + packet.replace(ESC, ESC_ESC).replace(END, ESC_END) + END


def run_slip(host: Host, device: str, address: str, baud: int) -> None:
    """Linux's own driver holds ten packets in a queue that pushes back on TCP. A TUN interface
    would drop them instead, so a token bucket just under the line's speed stands in for it."""
    with host.inside():
        tun = os.open("/dev/net/tun", os.O_RDWR)
        fcntl.ioctl(tun, TUNSETIFF, struct.pack("16sH22x", b"sl0", TUN_WITHOUT_HEADER))
    host.ip(f"link set sl0 mtu {SLIP_MTU} up", f"addr add {address}/30 dev sl0")
    host.run("tc", "qdisc", "add", "dev", "sl0", "root", "tbf", "rate", f"{baud * 0.79:.0f}bit",
             "overhead", 2, "burst", SLIP_MTU + 8, "limit", 10 * SLIP_MTU)
    line = os.open(device, os.O_RDWR | os.O_NOCTTY)

    def send() -> None:
        while True:
            os.write(line, slip_frame(os.read(tun, 65535)))

    def receive() -> None:
        held = b""
        while data := os.read(line, 4096):
            *frames, held = (held + data).split(END)
            for frame in frames:
                if len(frame) >= 20 and frame[0] >> 4 == 4:
                    os.write(tun, frame.replace(ESC_END, END).replace(ESC_ESC, ESC))

    def until_closed(function: Callable[[], None]) -> None:
        try:
            function()
        except OSError:
            pass
    for function in (send, receive):
        threading.Thread(target=until_closed, args=[function], daemon=True).start()


def new_host(lab: Lab) -> Any:
    """IPv6 is off, so that router solicitations are not counted."""
    host = lab.host()
    host.run("sysctl", "-w", "net.ipv6.conf.default.disable_ipv6=1")
    return host


class Route:
    """Two hosts, joined by SLIP or by Thinwire I, II or III."""

    def __init__(self, lab: Lab, kind: str, baud: int, noise: float = 0, mtu: int = 1280) -> None:
        self.near, self.far = new_host(lab), new_host(lab)
        self.line = line = tw.Line(lab, baud, damage=noise / 2, drop=noise / 2)
        self.address = {"SLIP": SLIP_ADDRESSES[1], "III": "127.0.0.1"}.get(kind, tw.FAR)
        for side, (host, device) in enumerate([(self.near, line.near), (self.far, line.far)]):
            if kind == "SLIP":
                run_slip(host, device, SLIP_ADDRESSES[side], baud)
            elif kind == "III":
                words = ["gateway"] if side else ["client", "--forward", "7000:127.0.0.1:7000"]
                tw.start(host, *words, device, baud=baud)
            else:
                tw.start(host, "ip", "--mode", len(kind), "--tun", "tw0", "--mtu", mtu, "--address",
                         f"{(tw.NEAR, tw.FAR)[side]}/30", device, baud=baud)
        self.server = tw.listen(self.far, 7000, self.address)

    def join(self) -> Pair:
        near, far = tw.connect(self.near, 7000, self.address), tw.accept(self.far, self.server)
        far.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        near.setsockopt(socket.IPPROTO_TCP, TCP_CONGESTION, b"cubic")
        near.settimeout(None)
        return near, far


def keystroke_cost(route: Route, echo: bool) -> tuple[float, float]:
    """Octets for each keystroke: those that the typist's end sends, and all on the line."""
    near, far = route.join()
    before = (0, 0)
    for count in range(-3, KEYSTROKES):
        began = time.monotonic()
        if count == 0:
            before = route.line.counts()
        near.sendall(b"k")
        tw.receive(far, 1)
        if echo:
            far.sendall(b"k")
            tw.receive(near, 1)
        time.sleep(max(0.0, began + 0.25 - time.monotonic()))
    forth, back = (route.line.counts()[side] - before[side] for side in (0, 1))
    return forth / KEYSTROKES, (forth + back) / KEYSTROKES


def line_share(route: Route) -> float:
    """Random data that arrives, as a percentage of what the line could carry."""
    near, far = route.join()
    began = last = time.monotonic()
    tw.send_behind(near, random.randbytes(1 << 20))
    count = 0
    try:
        while (left := began + SECONDS - time.monotonic()) > 0:
            far.settimeout(left)
            count += len(far.recv(65536))
            last = time.monotonic()
    except TimeoutError:
        pass
    span = last - began if last > began + 0.8 * SECONDS else SECONDS  # a stall counts in full
    return 100 * count / span / (route.line.baud / 10)


def keystroke_delay(route: Route) -> float:
    """The median, in milliseconds, while a bulk copy runs the same way."""
    (near, far), (bulk, _) = route.join(), route.join()
    tw.send_behind(bulk, random.randbytes(1 << 20))
    delays, end = [], time.monotonic() + SECONDS
    while time.monotonic() < end:
        time.sleep(random.uniform(0.5, 2))
        began = time.monotonic()
        near.sendall(b"k")
        tw.receive(far, 1)
        delays.append(1000 * (time.monotonic() - began))
    return statistics.median(delays)


def memo_packet_cost(lab: Lab, mode: int) -> int:
    """What the second Telnet packet becomes. Each ends in its letter."""
    host, peer = new_host(lab), tw.Peer(lab)
    tw.start(host, "ip", "--mode", mode, "--tun", "tw0", "--check", "xor", peer.device)
    peer.start()
    with host.inside(), socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as tap:
        for packet in MEMO_PACKETS:
            tap.sendto(packet, ("tw0", 0x0800))
            stream = b""
            while not stream.endswith(packet[-1:] + (b"\0" if mode == 1 else b"")):
                stream += peer.receive(1)
    return len(stream)


def megabyte_errors(route: Route) -> tuple[int, int]:
    """The wrong or missing octets, and the faults on the line."""
    near, far = route.join()
    data = random.randbytes(1000000)
    tw.send_behind(near, data)
    arrived = tw.receive(far, len(data))
    wrong = sum(a != b for a, b in zip(data, arrived)) + len(data) - len(arrived)
    return wrong, route.line.counts()[2]


def measure(lab: Lab, report: Report) -> None:
    slip = len(slip_frame(MEMO_PACKETS[1]))
    for mode, most in ((1, 17), (2, 13)):
        report.value(f"the memo's 41-octet packet in {'I' * mode}, before framing (SLIP: {slip})",
                     memo_packet_cost(lab, mode), "octets", at_most=most)

    plans: dict[str, tuple[Any, ...]] = {}
    for kind in ("SLIP", "I", "II", "III"):
        plans[f"key {kind}"] = keystroke_cost, Route(lab, kind, 9600), False
        plans[f"echo {kind}"] = keystroke_cost, Route(lab, kind, 9600), True
    for kind in ("SLIP", "II", "III"):
        plans[f"bulk {kind}"] = line_share, Route(lab, kind, 9600)
        plans[f"noisy {kind}"] = line_share, Route(lab, kind, 9600, NOISE)
        plans[f"delay {kind}"] = keystroke_delay, Route(lab, kind, 9600)
    plans["delay II with --mtu 296"] = keystroke_delay, Route(lab, "II", 9600, mtu=296)
    plans["slow SLIP"] = line_share, Route(lab, "SLIP", 1200)
    plans["slow III"] = line_share, Route(lab, "III", 1200)
    plans["megabyte"] = megabyte_errors, Route(lab, "III", 2000000, NOISE)
    with concurrent.futures.ThreadPoolExecutor(len(plans)) as pool:
        futures = {name: pool.submit(*plan) for name, plan in plans.items()}
        found = {name: future.result() for name, future in futures.items()}

    def compare(what: str, group: str, kind: str, unit: str, part: int | None = None) -> None:
        ours, theirs = (found[f"{group} {each}"] for each in (kind, "SLIP"))
        if part is not None:
            ours, theirs = ours[part], theirs[part]
        report.ratio(f"{what}, {kind}", ours, "SLIP", theirs or float("nan"), unit)

    report.value("a keystroke in II, all that the typist's end sends", found["key II"][0],
                 "octets", at_most=32)
    report.value("a keystroke in III, both ways",
                 found["key III"][1], "octets", at_most=16)
    report.value("bulk data through III at 1,200 baud", found["slow III"], "%", at_least=75)
    for kind in ("I", "II", "III"):
        compare("a keystroke, all that the typist's end sends", "key", kind, "octets", 0)
        compare("a keystroke, both ways, with any TCP acknowledgement", "key", kind, "octets", 1)
        compare("a keystroke and its echo, both ways", "echo", kind, "octets", 1)
    compare("bulk data at 1,200 baud", "slow", "III", "%")
    for kind in ("II", "III"):
        compare("bulk data at 9,600 baud", "bulk", kind, "%")
        compare("the same with one octet in 500 damaged or dropped", "noisy", kind, "%")
    for kind in ("II", "II with --mtu 296", "III"):
        compare("a keystroke's delay beside a bulk copy at 9,600 baud", "delay", kind, "ms")
    wrong, faults = found["megabyte"]
    report.value(f"1 MB through III, past {faults:,} damaged or dropped octets", wrong,
                 "wrong octets", at_most=0)
