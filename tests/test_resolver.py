"""Name look-ups against dnsmasq, with the queries counted on the wire."""

import resource
import socket
import subprocess
import time

import pytest

from lab import BUILD, wait_for
from lab.traf import Tap

RATE, BURST, QUEUE = 500, 50, 65536
BOTH = "--host-record=both.test,192.0.2.1,2001:db8::1,600"


class Resolver:
    """tests/resolve.c with a hosts file and a resolv.conf of its own."""

    def __init__(self, lab, tap):
        self.tap = tap
        self.hosts = lab.file("hosts", "")
        self.conf = lab.file("resolv.conf", "nameserver 127.0.0.53\n")
        self.process = lab.spawn(BUILD / "tests/resolve", stdin=subprocess.PIPE,
                                 mounts={"/etc/hosts": self.hosts, "/etc/resolv.conf": self.conf})
        self.taken = 0

    def send(self, *lines):
        self.process.popen.stdin.write("".join(f"{line}\n" for line in lines).encode())
        self.process.popen.stdin.flush()

    def results(self, count):
        def lines():
            assert self.process.running, self.process.log
            return self.process.log.split("\n")[self.taken:-1]
        wait_for(lambda: len(lines()) >= count, f"{count} results", timeout=40, interval=0.01)
        found = [line.split() for line in lines()[:count]]
        self.taken += count
        return found

    def ask(self, line):
        """The outcome, and the addresses in sorted order."""
        self.send(line)
        [(_, outcome, *addresses)] = self.results(1)
        return " ".join([outcome, *sorted(addresses)])

    def queries(self):
        """The first label of each query since the last call."""
        return [packet.data[41:41 + packet.data[40]].decode().lower()
                for packet in self.tap.packets()
                if (packet.protocol, packet.port) == (socket.IPPROTO_UDP, 53)]


@pytest.fixture
def resolver(lab):
    with Tap() as tap:
        yield Resolver(lab, tap)


@pytest.fixture
def silent_server():
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.53", 53))
        server.settimeout(20)
        yield server


def serve(lab, *records, address="127.0.0.53"):
    server = lab.spawn("dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv",
                       "--no-hosts", "--bind-interfaces", f"--listen-address={address}",
                       "--local=/test/", *records)
    server.wait_log("started")
    return server


def test_look_ups_of_one_name_share_a_query_and_then_its_answer(lab, resolver):
    serve(lab, BOTH, "--txt-record=note.test,text", "--local-ttl=600")
    resolver.send("cancel never.test", *["any both.test", "cancel both.test", "any BOTH.test"] * 50)
    assert {tuple(sorted(result[1:])) for result in resolver.results(100)} == {
        ("192.0.2.1", "2001:db8::1", "found")}
    assert resolver.ask("txt note.test") == "found text"
    assert resolver.queries() == ["both", "both", "note"]
    time.sleep(2.5)
    assert resolver.ask("any both.test") == "found 192.0.2.1 2001:db8::1"
    assert resolver.ask("txt note.test") == "found text"
    assert resolver.queries() == []
    assert resolver.ask("ipv4 both.test") == "found 192.0.2.1"
    assert resolver.ask("ipv6 both.test") == "found 2001:db8::1"
    resolver.process.popen.stdin.close()
    assert resolver.process.wait() == 0


@pytest.mark.parametrize("line, records, seconds", [
    ("ipv4 x.test", ["--host-record=x.test,192.0.2.1,3"], 3),
    ("ipv4 x.test", ["--host-record=x.test,192.0.2.1,0"], 1),
    ("ipv4 x.test", [BOTH, "--cname=x.test,both.test,2"], 2),
    ("txt x.test", ["--txt-record=x.test,text", "--local-ttl=2"], 2),
    ("ipv4 x.test", ["--auth-server=ns.test,127.0.0.53", "--auth-zone=test"], 2),
], ids=["its TTL", "TTL 0", "an alias", "a record", "no such name"])
def test_an_answer_lasts_for_its_time(lab, resolver, line, records, seconds):
    serve(lab, *records)
    began = time.monotonic()
    first = resolver.ask(line)
    assert resolver.queries()[0] == "x"
    while time.monotonic() < began + seconds - 0.2:
        assert resolver.ask(line) == first
        assert not resolver.queries() or time.monotonic() >= began + seconds
    wait_for(lambda: resolver.ask(line) and resolver.queries(), "a new query")


def test_a_failure_says_whose_it_is(lab, resolver):
    assert resolver.ask("any refused.test") == "failed"
    serve(lab, BOTH, "--host-record=four.test,192.0.2.4")
    assert resolver.ask("any four.test") == "found 192.0.2.4"
    for line in ("any nowhere.test", "ipv6 four.test", "txt four.test", "ipv6 192.0.2.4"):
        assert resolver.ask(line) == "absent"

    pid = resolver.process.pid
    limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    assert resolver.ask("any both.test") == "shortage"
    resolver.hosts.write_text("192.0.2.9 printer\n")
    time.sleep(1.1)
    assert resolver.ask("any printer") == "shortage"
    resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)
    wait_for(lambda: resolver.ask("any printer") == "found 192.0.2.9")
    wait_for(lambda: resolver.ask("any both.test").startswith("found"))


def test_both_families_come_back_however_many_addresses_one_has(lab, resolver):
    resolver.hosts.write_text(
        "192.0.2.7 far Alias # comment\nnonsense far\n\n2001:db8::7\tfar\n192.0.2.7 far\n" +
        "".join(f"192.0.2.{n} many\n" for n in range(1, 21)) + "2001:db8::1 many")
    assert resolver.ask("any far") == "found 192.0.2.7 2001:db8::7"
    assert resolver.ask("ipv6 far") == "found 2001:db8::7"
    assert resolver.ask("any alias") == "found 192.0.2.7"
    assert resolver.ask("any localhost") == "found 127.0.0.1 ::1"
    assert resolver.queries() == []
    serve(lab, "--host-record=many.test,2001:db8::1",
          *[f"--host-record=many.test,192.0.2.{n}" for n in range(1, 21)])
    for name in ("many", "many.test"):
        addresses = resolver.ask(f"any {name}").split()[1:]
        assert len(addresses) == 16 and "2001:db8::1" in addresses
    assert not resolver.ask("any comment").startswith("found")


def test_changed_files_are_noticed_while_queries_wait(lab, resolver, silent_server):
    serve(lab, BOTH, address="127.0.0.54")
    serve(lab, "--host-record=both.test,192.0.2.55", address="127.0.0.55")
    resolver.send(*[f"ipv4 n{number}.test" for number in range(20)])
    silent_server.recv(512)
    resolver.hosts.write_text("192.0.2.9 printer\n")
    resolver.conf.write_text("nameserver 127.0.0.54\n")
    time.sleep(1.1)
    resolver.send("any printer", "ipv4 both.test")
    results = resolver.results(22)
    assert ["printer", "found", "192.0.2.9"] in results
    assert ["both.test", "found", "192.0.2.1"] in results

    resolver.hosts.write_text("192.0.2.8 printer\n")
    resolver.conf.write_text("nameserver 127.0.0.55\n")
    time.sleep(1.1)
    assert resolver.ask("any printer") == "found 192.0.2.8"
    assert resolver.ask("ipv4 both.test") == "found 192.0.2.55"


def test_queries_keep_to_the_rate_and_to_their_order(lab, resolver):
    serve(lab, "--address=/test/192.0.2.1")
    labels = [f"n{number}" for number in range(1000)]
    began = time.monotonic()
    resolver.send(*[f"ipv4 {label}.test" for label in labels])
    assert sorted(result[0] for result in resolver.results(1000)) == sorted(
        f"{label}.test" for label in labels)
    assert time.monotonic() - began >= (1000 - BURST) / RATE
    assert list(dict.fromkeys(resolver.queries())) == labels


def test_a_full_queue_is_a_shortage_and_delays_no_name_in_the_hosts_file(resolver, silent_server):
    resolver.hosts.write_text("192.0.2.9 printer\n")
    resolver.send(*[f"ipv4 n{number}.test" for number in range(QUEUE + 30000)], "any printer")
    resolver.process.wait_log("^printer found")
    refused = [int(line[1:].split(".")[0]) for line in resolver.process.log.splitlines()
               if line.endswith("shortage")]
    assert refused and min(refused) >= QUEUE
