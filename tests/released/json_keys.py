"""The keys that the programs print with --json, found by running each command."""

import json
import socket

from lab import clnping, hempctl, wait_for

OWN = "49.0001.0000.0000.0001.00"
NEIGHBOR = "49.0001.0000.0000.0002.00"
NO_ROUTE = "47.0005.0000.0000.0001.00"
EVENT_PORT, MONITOR_PORT, CLOSED_PORT = 1510, 1511, 1512
CONFIG = f"""
    echo listen 127.0.0.1
    hemp listen 127.0.0.1
    hemp password write pw
    event to 127.0.0.1:{EVENT_PORT}
    osi address {OWN} interface eth0
    osi route 49.0002 via {NEIGHBOR} interface eth0
    osi forwarding on
    osi target 47
    osi target 49
"""


def _paths(value, prefix=""):
    if isinstance(value, list):
        for each in value:
            yield from _paths(each, f"{prefix}[]")
    elif isinstance(value, dict):
        for key, each in value.items():
            yield f"{prefix}.{key}"
            yield from _paths(each, f"{prefix}.{key}")


def _keys(name, output):
    paths = [path for line in output.splitlines() for path in _paths(json.loads(line))]
    assert paths, f"{name} printed no key"
    return [f"{name}: {path}" for path in paths]


def _hempctl(lab, agent):
    def run(command, *arguments, variant="", status=0):
        result = lab.run(*hempctl.COMMAND, "--json", *command.split(), *arguments, status=status,
                         env={"HEMPD_SOCKET": agent.socket})
        return _keys(f"hempctl {command}{variant}", result.stdout)

    yield from run("job add", "127.0.0.1", "--count", 1, "--interval", "100ms")
    yield from run("job start", 1)
    wait_for(lambda: agent.json("job", "history", "1"), "a finished run")
    yield from run("job history", 1)
    yield from run("job history", 1, "--since", "1h", variant=" --since")
    yield from run("report")
    yield from run("job plot", 1, "-o", lab.directory / "plot.svg")
    yield from run("job list")
    yield from run("job set", 1, "--comment", "x")
    for verb in ("abort", "show", "watch", "reset", "end"):
        yield from run(f"job {verb}", 1)
    agent.ctl("job", "add", "127.0.0.1", "--start")
    for verb in ("stop", "remove"):
        yield from run(f"job {verb}", 2)
    agent.ctl("job", "add", "127.0.0.1", "--port", CLOSED_PORT, "--count", 1, "--interval", "1s",
              "--timeout", "50ms", "--start")
    wait_for(lambda: agent.json("alarms"), "an alarm")
    yield from run("alarms")
    yield from run("status")
    yield from run("job run", "127.0.0.1", "--count", 1)

    yield from run("trace", "127.0.0.1", "--count", 1)
    number = agent.json("job", "add", "127.0.0.1", "--trace", "--method", "udp", "--flows", 2,
                        "--count", 2, "--rate", 100, "--start")["id"]
    wait_for(lambda: agent.json("job", "flows", number), "a finished trace")
    for table in ("hops", "flows"):
        yield from run(f"job {table}", number)
    yield from run("session add")
    for verb in ("start", "abort", "end"):
        yield from run(f"session {verb}", 2)
    yield from run("session list")

    agent.ctl("query", "clns BEGIN clnp BEGIN clnpNetToMediaTable BEGIN clnpNetToMediaEntry{"
              f"clnpNetToMediaIfIndex({lab.link_field('eth0', 'index')}) "
              f'clnpNetToMediaNetAddress("{NEIGHBOR}") '
              'clnpNetToMediaPhysAddress("02:00:00:00:00:02")} CREATE END END END')
    for table in ("routes", "addresses", "neighbors"):
        yield from run(f"show osi {table}")
    yield from run("show osi routes", "--all", variant=" --all")

    # These print the tree's own names, which objects.txt lists, so one sample shows their form.
    yield from run("get", "system")
    yield from run("set", "clns.clnp.clnpDefaultLifeTime", 30)
    yield from run("query", "system{name} GET system{name} GET traf{sessions} GET")
    yield from run("describe")

    yield from run("keygen", "noc")
    yield from run("keygen", "noc", "-o", lab.directory / "noc.key")
    yield from run("get", "system.name", "-H", "127.0.0.1", "-H", f"127.0.0.1:{CLOSED_PORT}",
                   "--password-file", lab.file("password", "pw"), variant=" with several -H",
                   status=3)


def _events(lab, receiver):
    """Passes on the first and third of the agent's events, so that the gap is reported too."""
    first, _, third = (receiver.recv(65536) for _ in range(3))
    monitor = lab.spawn(*hempctl.COMMAND, "--json", "events", "--count", 2, "--listen",
                        f"127.0.0.1:{MONITOR_PORT}", name="events")
    wait_for(lambda: lab.run("ss", "-Hlnu", f"sport = {MONITOR_PORT}").stdout, "the monitor")
    for event in (first, third):
        receiver.sendto(event, ("127.0.0.1", MONITOR_PORT))
    assert monitor.wait() == 0
    reboot, later = (line for line in monitor.log.splitlines() if line.startswith("{"))
    # Which event comes third may vary, so its objects are left out.
    later = json.dumps({**json.loads(later), "objects": None})
    return _keys("hempctl events", f"{reboot}\n{later}")


def json_keys(lab):
    lab.link("eth0", lab.host(), "eth0")
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", EVENT_PORT))
        receiver.settimeout(20)
        agent = lab.agent(CONFIG)
        yield from _hempctl(lab, agent)
        yield from _events(lab, receiver)
    for target, status in ((OWN, 0), (NO_ROUTE, 1)):
        for name, run in (("clnping", clnping.ping), ("clntrace", clnping.trace)):
            yield from _keys(name, json.dumps(run(agent, "-n", target, status=status)))
