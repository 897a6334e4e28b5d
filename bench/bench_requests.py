"""One-value requests, one at a time: the host's name from hempd, and sysName from snmpd."""

import socket
import statistics

from lab import BUILD, Lab, hemp, snmp
from report import Report

ROUNDS = 7
COUNT = 5000
SYS_NAME = ".1.3.6.1.2.1.1.5.0"
RELAY_PORT = 1161
V2C = ["-v2c", "-c", "public"]
V3 = ["-v3", "-u", "bench", "-l", "authPriv", "-a", "SHA-256", "-A", "bench-secret", "-x", "AES",
      "-X", "bench-secret"]


def capture(lab: Lab, security: list[str]) -> list[str]:
    """Relays an snmpget to snmpd, and returns the driver's words for the GET that was answered."""
    with socket.socket(type=socket.SOCK_DGRAM) as near, \
            socket.socket(type=socket.SOCK_DGRAM) as far:
        near.bind(("127.0.0.1", RELAY_PORT))
        near.settimeout(0.2)
        far.connect(("127.0.0.1", 161))
        far.settimeout(5)
        tool = lab.spawn("snmpget", *security, f"127.0.0.1:{RELAY_PORT}", SYS_NAME,
                         env=snmp.environment(lab))
        while tool.running:
            try:
                request, sender = near.recvfrom(2048)
            except TimeoutError:
                continue
            far.send(request)
            reply = far.recv(2048)
            near.sendto(reply, sender)
    assert socket.gethostname() in tool.log, tool.log
    return ["octets", request.hex(), str(len(reply))]


def measure(lab: Lab, report: Report) -> None:
    key = hemp.Key("bench")
    agent = lab.agent(f"hemp listen 127.0.0.1\nhemp password read public\n{key.directive()}",
                      state=True)
    snmpd = snmp.Master(lab, "createUser bench SHA-256 bench-secret AES bench-secret\n"
                             "rouser bench priv")
    for what, secret, peer, security in (
            ("plain", ["password", "public"], "snmpd v2c", V2C),
            ("sealed", ["key", key.name, key.secret.hex()], "snmpd v3 authPriv", V3)):
        runs = {"UDP": (agent, "udp", 151, secret), "TCP": (agent, "tcp", 151, secret),
                peer: (snmpd, "udp", 161, capture(lab, security))}
        rates: dict[str, list[float]] = {name: [] for name in runs}
        cpu = dict.fromkeys(runs, 0.0)
        for _ in range(ROUNDS):
            for name, (server, transport, port, words) in runs.items():
                before = server.cpu_seconds()
                result = lab.run(BUILD / "bench/request_driver", transport, port, COUNT, *words)
                rates[name].append(float(result.stdout))
                cpu[name] += (server.cpu_seconds() - before) * 1e6 / (ROUNDS * COUNT)
        for name in ("UDP", "TCP"):
            report.ratio(f"{what} requests over {name}", statistics.median(rates[name]), peer,
                         statistics.median(rates[peer]), "a second", at_least=1)
            report.ratio("  the agent's CPU for each", cpu[name], peer, cpu[peer], "µs")
    report.value("the agent's peak memory", agent.memory_mb("VmHWM"), "MB")
