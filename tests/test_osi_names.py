"""The OSI hosts file, and DNS against dnsmasq."""

import socket

from lab import osi
from lab.clnping import ping, run
from lab.osi import nsap

A, B = nsap(1), nsap(2)
ALONE = f"osi address {A} interface lo\nosi address {B} interface lo\n"


def resolv_conf(lab):
    return {"/etc/resolv.conf": lab.file("resolv.conf", "nameserver 127.0.0.1\nsearch lab.test\n")}


def test_the_hosts_file_works_around_its_bad_lines_and_is_read_again(lab):
    hosts = lab.file("hosts", "\n".join([
        "# lab", f"0X{A.replace('.', '')}\tfirst cafe # a comment", "49.001 odd", f"{B}",
        f"gateway {B}", f"{B} two,three", f"{nsap(2, selector=3)} second first", "49.0002 north"]))
    routes = "".join(f"osi route {prefix} via {nsap(9)} interface lo\n"
                     for prefix in ("49.0002", "49.0003", B[:-3]))
    agent = lab.agent(f"{ALONE}{routes}osi hosts {hosts}")
    for number, cause in ((3, "odd number"), (4, "no name"), (5, "NSAP first"), (6, "spaces")):
        agent.wait_log(f"hosts:{number}: .*{cause}")
    for target, address, name in (("CAFE", A, "first"), (B, B, "second")):
        result = ping(agent, target)
        assert (result["destination"], result["name"]) == (address, name)
    assert '"odd" is in neither' in run("clnping", agent, "odd", status=2).stderr
    shown = agent.ctl("show", "osi", "routes", "static").stdout
    assert shown.count("north") == shown.count("second") == 1

    hosts.write_text(f"{B} first\n")
    assert agent.reload()
    hosts.unlink()
    assert not agent.reload()
    assert ping(agent, "first")["destination"] == B
    assert ping(agent, "--hosts", lab.file("own", f"{A} first"), "first")["destination"] == A
    hosts.write_text("")
    assert agent.reload() and "has no names" in agent.log


def test_dns_works_both_ways(lab):
    reverse = ".".join(reversed(osi.octets(A).hex())) + ".nsap.int"
    lab.spawn("dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts",
              "--listen-address=127.0.0.1", "--bind-interfaces", "--local=/test/int/",
              f"--dns-rr=ne1.lab.test,22,{osi.octets(A).hex()}",
              f"--dns-rr=long.lab.test,22,{'49' * 21}", "--host-record=ip.lab.test,192.0.2.1",
              f"--ptr-record={reverse},ne1.lab.test").wait_log("started")
    mounts = resolv_conf(lab)
    with_dns, without_dns = lab.agent(ALONE, mounts=mounts), lab.host().agent(ALONE)
    results = [ping(with_dns, "ne1"),
               ping(lab, "-S", without_dns.socket, "ne1.lab.test", mounts=mounts),
               ping(lab, "-I", "lo", "-a", A, "ne1", mounts=mounts)]
    for result in results:
        assert (result["destination"], result["probes"][0]["name"]) == (A, "ne1.lab.test")
    assert ping(with_dns, nsap(1, selector=0x1D))["name"] == "ne1.lab.test"
    assert ping(with_dns, B)["name"] is None
    for name in ("long", "ip"):
        assert f'"{name}" is in neither' in run("clnping", with_dns, name, mounts=mounts,
                                                status=2).stderr
    assert with_dns.json("job", "run", "ne1", "--clnp", "--count", 1)["sent"] == 1


def test_a_silent_name_server_does_not_stop_a_ping(lab):
    with socket.socket(type=socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 53))
        agent = lab.agent(ALONE, mounts=resolv_conf(lab))
        result = ping(agent, A, count=2)
        assert (result["name"], result["received"]) == (None, 2)
        assert b"\4nsap\3int" in silent.recv(512)


def test_a_name_of_the_agent_may_look_like_an_nsap(lab):
    names = ["1234-NE", "1234", "49ab", "123", "0xide", "10.0.0.7"]
    agent = lab.agent(f"{ALONE}osi hosts {lab.file('hosts', ' '.join([B, *names]))}")
    for name in names:
        assert ping(agent, name)["destination"] == B
    assert run("clntrace", agent, "-g", "1234-ne", "1234-NE").stdout.count(B) == 2
    assert agent.json("job", "run", "1234-NE", "--clnp", "--count", 1)["received"] == 1
    assert "odd number of hex digits" in run("clnping", agent, "125", status=2).stderr
    assert '"1235-NE" is in neither' in run("clnping", agent, "1235-NE", status=2).stderr
