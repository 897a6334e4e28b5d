"""A path of five hops in both families, with two routers of equal cost at the second.

                    +-- r2a --+
    near -- r1 -----+         +----- r3 -- r4 -- far
                    +-- r2b --+

Each link is 10.0.N.0/24 and 2001:db8:N::/64. Its nearer end is 1, and its further end 2.
"""

from .core import wait_for
from .traf import Jobs

TARGETS = "traf target 10.0.0.0/8\ntraf target 2001:db8::/32\n"
LINKS = {1: ("near", "r1"), 2: ("r1", "r2a"), 3: ("r1", "r2b"), 4: ("r2a", "r3"),
         5: ("r2b", "r3"), 6: ("r3", "r4"), 7: ("r4", "far")}
# Both hash addresses, protocol and ports. But the usual policy takes the sending socket's own hash
# from a packet that still has it, as one does that has crossed only veth links.
USUAL_HASH = ["fib_multipath_hash_policy=1"]
HEADER_HASH = ["fib_multipath_hash_policy=3", "fib_multipath_hash_fields=0x0037"]


def address(family, link, end=2):
    return f"2001:db8:{link}::{end}" if family else f"10.0.{link}.{end}"


def network(family, link):
    return f"2001:db8:{link}::/64" if family else f"10.0.{link}.0/24"


class FiveHops:
    def __init__(self, lab, sockets="raw"):
        """With `sockets="ping"`, the near host's agent needs no raw ones."""
        self.near = lab
        policy = USUAL_HASH if sockets == "raw" else HEADER_HASH
        if sockets == "ping":
            lab.run("sysctl", "-qw", "net.ipv4.ping_group_range=0 65534")
        for name in "r1", "r2a", "r2b", "r3", "r4", "far":
            setattr(self, name, lab.host())
        for host in self.near, *self.routers, self.far:
            host.run("sysctl", "-qw", "net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1",
                     "net.ipv6.conf.default.accept_dad=0", "net.ipv4.conf.all.rp_filter=0",
                     "net.ipv4.conf.default.rp_filter=0", "net.ipv4.icmp_ratemask=0",
                     "net.ipv6.icmp.ratemask=", "net.ipv4.icmp_errors_use_inbound_ifaddr=1",
                     *(f"net.{family}.{each}" for family in ("ipv4", "ipv6") for each in policy))
        for link, names in LINKS.items():
            ends = [getattr(self, name) for name in names]
            ends[0].link(f"l{link}", ends[1], f"l{link}", f"{address(0, link, 1)}/24",
                         f"{address(0, link)}/24")
            for end, host in enumerate(ends, 1):
                host.ip(f"addr add {address(1, link, end)}/64 dev l{link} nodad")
        for name, link in (("r2a", 2), ("r2b", 3), ("r3", 4), ("r4", 6), ("far", 7)):
            getattr(self, name).ip(*(f"route add default via {address(family, link, 1)}"
                                     for family in (0, 1)))
        for name, link in (("near", 1), ("r2a", 4), ("r2b", 5), ("r3", 6)):
            self.route(getattr(self, name), link)
        for link in 3, 2:
            self.route(self.r1, link)
            for family in 0, 1:
                wait_for(lambda: lab.run("ping", "-c1", "-W1", address(family, 7),
                                         status=None).returncode == 0)

    @property
    def routers(self):
        return self.r1, self.r2a, self.r2b, self.r3, self.r4

    def route(self, host, *links, end=2):
        """Sends what is for the far host over those links."""
        for family in 0, 1:
            host.ip(f"route replace {network(family, 7)} " +
                    " ".join(f"nexthop via {address(family, link, end)}" for link in links))

    def jobs(self, config="", **options):
        return Jobs(self.near.agent(TARGETS + config, **options))

    def mtr(self, family, *options):
        """The first address that mtr has for each hop, or None."""
        lines = self.near.run("mtr", "--report-wide", "--no-dns", "--report-cycles=3",
                              "--interval=0.1", "--gracetime=1", *options,
                              address(family, 7)).stdout.splitlines()
        hosts = [line.split()[1] for line in lines if ".|--" in line]
        return [None if host == "???" else host for host in hosts]


def hops(jobs, number):
    return [{name: value for name, value in row.items() if value is not None}
            for row in jobs.manager.rows("traf.hops", job=number)]


def addresses(jobs, number):
    return [row.get("address") for row in hops(jobs, number)]
