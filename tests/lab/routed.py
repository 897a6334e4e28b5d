"""Three hosts, of which the middle one harms packets to order and counts them with nftables.

    near eth0 ---- west  router  east ---- eth0 far

The router forwards IP and bridges OSI. What nftables cannot do to a frame, it sends on a detour:
a TAP device, from which a thread hands the frame back.
"""

import collections
import fcntl
import heapq
import json
import os
import select
import struct
import threading
import time

TUNSETIFF, IFF_TAP, IFF_NO_PI = 0x400454CA, 0x0002, 0x1000
ROUTER_MAC = "02:00:00:00:00:01"
WEST = ("192.0.2.1", "2001:db8:1::1")
EAST = ("198.51.100.1", "2001:db8:2::1")
FAR_NETWORKS = ("198.51.100.0/24", "2001:db8:2::/64")
TIMEOUT = 0.8
# Seconds for which each detour holds a frame. `again` has copies of requests; the rest, replies.
DETOURS = {"again": 0, "copied": 0, "corrupt": 0, "slow": 0.15, "late": TIMEOUT + 0.2}
WAYS_BACK = ("east", "copied", "corrupt", "slow", "late")
OSI = "@ll,112,16 0xfefe"
SPARED = ["ether type arp accept", "icmpv6 type {nd-neighbor-solicit, nd-neighbor-advert} accept"]
FRAGMENTS = ["ip frag-off & 0x3fff != 0 accept", "ip6 nexthdr ipv6-frag accept"]
FIRST_SYN = "tcp flags & syn == syn tcp sequence != @syns add @syns { tcp sequence }"

# One job's traffic, as nftables matches.
Flow = collections.namedtuple("Flow", "name request reply is_osi")
Count = collections.namedtuple("Count", "packets octets")


def prefix(address):
    return f"{address}/64" if ":" in address else f"{address}/24"


class Detours(threading.Thread):
    def __init__(self, router):
        super().__init__(daemon=True)
        self.names = {}
        self.closing = False
        for name in DETOURS:
            with router.inside():
                tap = os.open("/dev/net/tun", os.O_RDWR)
            fcntl.ioctl(tap, TUNSETIFF, struct.pack("16sH", name.encode(), IFF_TAP | IFF_NO_PI))
            router.ip(f"link set {name} address {ROUTER_MAC} addrgenmode none",
                      f"link set {name} up")
            self.names[tap] = name
        self.start()

    def run(self):
        held = []
        while not self.closing:
            wait = min(max(held[0][0] - time.monotonic(), 0), 0.1) if held else 0.1
            for tap in select.select(self.names, [], [], wait)[0]:
                frame = bytearray(os.read(tap, 2048))
                if self.names[tap] == "corrupt":
                    frame[-1] ^= 0x10
                heapq.heappush(held, (time.monotonic() + DETOURS[self.names[tap]], tap, frame))
            while held and held[0][0] <= time.monotonic():
                os.write(*heapq.heappop(held)[1:])

    def close(self):
        self.closing = True
        self.join()
        for tap in self.names:
            os.close(tap)


class Routed:
    """`harm` is {name: percent of frames}: `forward`, `backward` and `both` lose them, and the
    other names are detours. Call `load` after a change to it or to `nat`, which numbers the NAT's
    lives.
    """

    def __init__(self, lab, flows, far_addresses):
        self.near, self.router, self.far = lab, lab.host(), lab.host()
        self.flows = flows
        self.harm = {}
        self.nat = 0
        self.near_number = 2
        self.has_route = True
        self.has_west = self.delivers = False
        for host in self.near, self.router, self.far:
            host.run("sysctl", "-w", "net.ipv6.conf.default.accept_dad=0", "net.ipv4.tcp_sack=0",
                     "net.ipv4.tcp_timestamps=0", "net.ipv4.conf.all.rp_filter=0",
                     "net.ipv4.conf.default.rp_filter=0")
        self.router.run("sysctl", "-w", "net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1")
        self._join("east", self.far)
        self._raise("east", EAST, self.far)
        self.far.ip(*(f"addr add {prefix(address)} dev eth0" for address in far_addresses),
                    *(f"route add default via {gateway}" for gateway in EAST))
        lab.cleanup.callback(Detours(self.router).close)
        self._nft(["add table netdev lab", "add table inet lab",
                   "add set netdev lab syns { typeof tcp sequence; flags dynamic; }",
                   *(f"add counter {family} lab {flow.name}_{point}" for flow in flows
                     for family in ("netdev", "inet")
                     for point in ("asked", "answered", "again", *WAYS_BACK))])
        self.plug()

    def _nft(self, lines):
        self.router.run("nft", "-f", "-", input="\n".join(lines) + "\n")

    def _join(self, side, host):
        self.router.ip(f"link add {side} address {ROUTER_MAC} type veth peer name eth0 "
                       f"netns {host.path}")

    def _raise(self, side, gateways, host):
        self.router.ip(f"link set {side} up",
                       *(f"addr add {prefix(gateway)} dev {side}" for gateway in gateways))
        host.ip("link set eth0 up")
        self.router.wait_up(side)
        host.wait_up("eth0")

    @property
    def near_addresses(self):
        return f"192.0.2.{self.near_number}", f"2001:db8:1::{self.near_number}"

    def plug(self):
        self._join("west", self.near)
        self.has_west = True
        self.load()
        self._raise("west", WEST, self.near)
        self.delivers = True
        self.renumber(0)

    def unplug(self):
        self.delivers = False
        self.load()
        self.router.ip("link set west down")
        self.has_west = False
        self.load(["flush chain netdev lab west", "delete chain netdev lab west"])
        self.router.ip("link del west")

    def renumber(self, step):
        self.near_number += step
        self.load()
        if self.has_west:
            self.near.ip("addr flush dev eth0 scope global",
                         *(f"addr add {prefix(own)} dev eth0" for own in self.near_addresses))
            self.route(self.has_route)

    def route(self, present):
        """Gives or takes the near host's way out."""
        self.has_route = present
        if self.has_west:
            self.near.ip(*(f"route replace {network} via {gateway}" if present else
                           f"route replace unreachable {network}"
                           for network, gateway in zip(FAR_NETWORKS, WEST)))

    def _chance(self, name, action):
        percent = self.harm.get(name, 0)
        if percent == 100:
            return [action]
        return [f"numgen random mod 100 < {percent} {action}"] if percent else []

    def _count(self, point, match, flows):
        return [f"{getattr(flow, match)} counter name {flow.name}_{point}" for flow in flows]

    def _chains(self):
        """{(family, name): (hook, rules)}. A reply is counted as delivered after the last harm."""
        osi = [flow for flow in self.flows if flow.is_osi]
        ip = [flow for flow in self.flows if not flow.is_osi]
        bridge_east = [f"{OSI} fwd to east"]
        bridge_west = [f"{OSI} fwd to west" if self.delivers else f"{OSI} drop"]

        def ingress(device):
            return f"filter hook ingress device {device} priority 0"

        def deliver_osi(way):
            return self._count(way, "reply", osi if self.delivers else []) + bridge_west

        chains = {("netdev", way): (ingress(way), deliver_osi(way)) for way in WAYS_BACK}
        chains["netdev", "east"] = ingress("east"), [
            *SPARED, *self._count("answered", "reply", self.flows),
            *self._chance("backward", "drop"), *self._chance("both", "drop"), *FRAGMENTS,
            *(rule for way in ("corrupt", "slow", "late")
              for rule in self._chance(way, f"fwd to {way}")),
            *self._chance("copied", "dup to copied"), *deliver_osi("east")]
        chains["netdev", "again"] = ingress("again"), [
            *self._count("again", "request", self.flows), *bridge_east]
        if self.has_west:
            chains["netdev", "west"] = ingress("west"), [
                *SPARED, *self._count("asked", "request", self.flows),
                *self._chance("forward", "drop"), *self._chance("both", "drop"), *FRAGMENTS,
                *self._chance("again", "dup to again"), *bridge_east]

        # In a new zone the NAT has forgotten every mapping.
        chains["inet", "zone"] = "filter hook prerouting priority raw", [f"ct zone set {self.nat}"]
        chains["inet", "translate"] = "nat hook postrouting priority srcnat", [
            f"ct zone != 0 oifname east {family} saddr {own} masquerade random"
            for family, own in zip(("ip", "ip6"), self.near_addresses)]
        stale = [f"oifname west {family} daddr != {own} drop"
                 for family, own in zip(("ip", "ip6"), self.near_addresses)]
        chains["inet", "deliver"] = "filter hook forward priority 0", [
            *(stale if self.delivers else ["oifname west drop"]),
            *(f"iifname {way} {rule}" for way in WAYS_BACK
              for rule in self._count(way, "reply", ip))]
        return chains

    def load(self, first=()):
        """Replaces the rules in one step, and keeps the counters."""
        lines = list(first)
        for (family, name), (hook, rules) in self._chains().items():
            chain = f"{family} lab {name}"
            lines += [f"add chain {chain} {{ type {hook}; }}", f"flush chain {chain}",
                      *(f"add rule {chain} {rule}" for rule in rules)]
        self._nft(lines)

    def counters(self):
        """{flow: {point: Count}}. `asked` and `answered` are what the two ends sent, `again` is
        copies of requests, and each way back has the replies that it delivered."""
        counts = {flow.name: collections.defaultdict(lambda: Count(0, 0)) for flow in self.flows}
        listing = self.router.run("nft", "-j", "list", "counters").stdout
        for entry in json.loads(listing)["nftables"]:
            if entry.get("counter", {}).get("packets"):
                flow, point = entry["counter"]["name"].rsplit("_", 1)
                counts[flow][point] = Count(entry["counter"]["packets"], entry["counter"]["bytes"])
        return counts
