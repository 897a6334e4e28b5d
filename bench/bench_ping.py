"""ICMP jobs of one packet a second each, beside fping and smokeping_prober. The hosts are addresses
of the loopback network, so this kernel answers them, and each prober pays for that too."""

import ipaddress
import itertools
import signal
import statistics
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from generator import BARE
from lab import Agent, Lab, Process, wait_for
from lab.hemp import Manager
from report import Report

FEW, SOME, MANY = 5000, 10000, 100000
SECONDS = 10
ROUNDS = 5
TOTALS = ("id", "totalSent", "totalReceived", "totalLost", "totalMissed", "rttP50")


def hosts(count: int, dead_every: int = 0) -> list[str]:
    """The dead ones are routed to a link on which nothing answers."""
    live = (str(ipaddress.ip_address("127.1.0.1") + n) for n in itertools.count())
    dead = (str(ipaddress.ip_address("198.18.0.1") + n) for n in itertools.count())
    return [next(dead if dead_every and n % dead_every == 0 else live) for n in range(1, count + 1)]


def config(addresses: list[str], pace: str = "rate 1 duration 0", history: str = "0") -> str:
    return "\n".join([f"traf history {history}", "traf max-rate 0",
                      "traf target 127.0.0.0/8", "traf target 198.18.0.0/15",
                      *(f"traf job h{number} {host} protocol icmp {pace}"
                        for number, host in enumerate(addresses))])


def cpu_share(process: Agent | Process, seconds: float) -> float:
    before = process.cpu_seconds()
    time.sleep(seconds)
    return float(process.cpu_seconds() - before) / seconds


def slowest_answer(agent: Agent, during: Callable[[], object]) -> float:
    """In milliseconds, of a request every 5 ms from another manager."""
    waits, over = [0.0], threading.Event()

    def ask() -> None:
        with Manager(agent) as manager:
            manager.get("system.name")
            while not over.wait(0.005):
                asked = time.monotonic()
                manager.get("traf.summary.up")
                waits.append(time.monotonic() - asked)

    thread = threading.Thread(target=ask)
    thread.start()
    time.sleep(0.5)
    during()
    over.set()
    thread.join()
    return max(waits) * 1e3


def log_has(agent: Agent, text: str) -> bool:
    """Reads only the end, since the whole log would keep this process from asking."""
    with open(agent.log_path, "rb") as log:
        log.seek(max(0, agent.log_path.stat().st_size - 65536))
        return text.encode() in log.read()


def reload(agent: Agent) -> None:
    agent.send(signal.SIGHUP)
    wait_for(lambda: log_has(agent, "hempd: reloaded "), "the reload", timeout=120, interval=0.01)


@dataclass
class Outcome:
    start: float  # seconds until the last job has sent
    cpu: float  # of a core
    memory: float
    peak: float
    rows: list[dict[str, int]]

    def median_us(self) -> float:
        return statistics.median(row["rttP50"] for row in self.rows if "rttP50" in row)

    def failures(self) -> int:
        return sum(row["totalLost"] + row["totalMissed"] for row in self.rows)


def read_rows(agent: Agent) -> list[dict[str, int]]:
    rows: list[dict[str, int]] = agent.json("query", "traf{jobs{job{%s}}} GET" % " ".join(TOTALS))[
        "traf"]["jobs"]
    return rows


def run(lab: Lab, addresses: list[str], history: str = "0") -> tuple[Agent, Outcome]:
    agent = lab.agent(config(addresses, history=history), state=True, start=False)
    began = time.monotonic()
    agent.start()
    with Manager(agent) as manager:
        wait_for(lambda: all(manager.get(f"traf.jobs.{number}.totalSent")
                             for number in range(len(addresses), 0, -1)[:50]), "the last jobs", 120)
    start = time.monotonic() - began
    time.sleep(6)
    cpu = cpu_share(agent, SECONDS)
    return agent, Outcome(start, cpu, agent.memory_mb(), agent.memory_mb("VmHWM"), read_rows(agent))


def run_and_stop(lab: Lab, addresses: list[str]) -> Outcome:
    agent, outcome = run(lab, addresses)
    agent.stop()
    return outcome


def echo_requests(lab: Lab) -> int:
    counters = lab.run("nstat", "--ignore", "--noupdate", "--zeros", "IcmpInEchos").stdout
    return int(counters.split()[-2])


def cost_of(lab: Lab, process: Agent | Process) -> float:
    """Microseconds of CPU for each ping that the kernel has counted, over one period of a job.
    Then it stops the process."""
    time.sleep(2.5)
    pings, cpu = echo_requests(lab), process.cpu_seconds()
    time.sleep(5)
    cost = float(process.cpu_seconds() - cpu) * 1e6 / (echo_requests(lab) - pings)
    process.stop(signal.SIGKILL)
    return cost


def measure_few(lab: Lab, report: Report) -> None:
    addresses = hosts(FEW)
    fping = ["fping", "--loop", "--quiet", "--period", 1000, "--interval", "0.15", "--size", 64,
             "--file", lab.file("hosts", "\n".join(addresses))]
    rounds = [(cost_of(lab, lab.agent(config(addresses), state=True)),
               cost_of(lab, lab.spawn(*fping)), cost_of(lab, lab.spawn(BARE, "icmp", 0)))
              for _ in range(ROUNDS)]
    ours, theirs, bare = (statistics.median(column) for column in zip(*rounds))
    report.ratio(f"CPU for a ping at {FEW:,} hosts", ours, "fping", theirs, "µs", at_most=0.5)
    report.ratio("the same", ours, "a bare loop", bare, "µs")
    report.ratio("with a run for each ping",
                 cost_of(lab, lab.agent(config(addresses, "count 1 interval 1s"), state=True)),
                 "fping", theirs, "µs")
    measure_prober(lab, report, addresses)


def measure_prober(lab: Lab, report: Report, addresses: list[str]) -> None:
    """It opens a socket for each host, and each raw one would get every reply."""
    lab.run("sysctl", "-qw", "net.ipv4.ping_group_range=0 0")
    prober = lab.spawn("prometheus-smokeping-prober", "--no-privileged",
                       "--web.listen-address=127.0.0.1:9374", *addresses)
    prober.wait_log("Listening on", timeout=120)
    theirs = cost_of(lab, prober)
    report.ratio("on ping sockets", cost_of(lab, lab.agent(config(addresses), state=True)),
                 "smokeping_prober", theirs, "µs")
    lab.run("sysctl", "-qw", "net.ipv4.ping_group_range=1 0")


def measure_many(lab: Lab, report: Report) -> None:
    alone = run_and_stop(lab, hosts(1))
    some = run_and_stop(lab, hosts(SOME))
    agent, many = run(lab, hosts(MANY))
    steady = slowest_answer(agent, lambda: time.sleep(6))
    reloading = slowest_answer(agent, lambda: reload(agent))
    peak = agent.memory_mb("VmHWM")
    failures = sum(row["totalLost"] + row["totalMissed"] for row in read_rows(agent))
    ending = slowest_answer(agent, lambda: agent.ctl(
        "--agent-timeout", "1m", "query", "traf BEGIN jobs BEGIN job{} DELETE END END", timeout=90))
    assert agent.json("get", "traf.summary.jobs") == {"jobs": 0}
    last_peak = agent.memory_mb("VmHWM")
    agent.stop()

    report.value(f"until the last of {MANY:,} jobs has sent", many.start, "s", at_most=10)
    report.value("lost or missed, with a reload and two dumps", failures, "packets", at_most=0)
    report.value("load", 100 * many.cpu, "% of a core")
    report.value("peak memory", many.peak, "MB", at_most=256)
    report.value("the same after a reload", peak, "MB", at_most=256)
    report.value("slowest answer to a manager", steady, "ms", at_most=50)
    report.value("the same during a reload", reloading, "ms", at_most=50)
    report.value("the same during a request that ends them all", ending, "ms", at_most=50)
    report.value("peak memory during that request", last_peak, "MB")
    fewer = f"{SOME:,} jobs"
    report.ratio("CPU", 100 * many.cpu, fewer, 100 * some.cpu, "% of a core", at_most=12)
    report.ratio("time to start", many.start, fewer, some.start, "s", at_most=12)
    report.ratio("memory", many.memory, fewer, some.memory, "MB", at_most=12)
    report.ratio("median round trip", many.median_us(), "one job alone", alone.median_us(), "µs",
                 at_most=2)

    mixed = run_and_stop(lab, hosts(MANY, dead_every=10))
    dead = [row for row in mixed.rows if row["id"] % 10 == 0]
    mixed.rows = [row for row in mixed.rows if row["id"] % 10]
    assert all(row["totalLost"] and not row["totalReceived"] for row in dead)
    report.value("with a tenth dead: lost or missed by the others", mixed.failures(), "packets",
                 at_most=0)
    report.ratio("their median round trip", mixed.median_us(), "with none dead", many.median_us(),
                 "µs")
    report.value("peak memory", mixed.peak, "MB", at_most=256)


def measure_saving(lab: Lab, report: Report) -> None:
    """Each job has a period every 5 seconds. The figures above are with no history on disk."""
    for count in SOME, MANY:
        agent, outcome = run(lab, hosts(count), history="400d")
        time.sleep(30)
        what = f"{count:,} hosts with history"
        report.value(f"{what}, load", 100 * outcome.cpu, "% of a core")
        outcome.rows = read_rows(agent)
        report.value(f"{what}, lost or missed", outcome.failures(), "packets", at_most=0)
        report.value(f"{what}, peak memory", agent.memory_mb("VmHWM"), "MB", at_most=256)
        for name in "written", "queued", "dropped":
            report.value(f"{what}, {name}", agent.json("get", "archive")[name], "periods")
        agent.stop()


def measure(lab: Lab, report: Report) -> None:
    lab.ip("link add void type veth peer name void-end", "link set void up arp off",
           "link set void-end up", "addr add 192.0.2.1/32 dev void",
           "route add 198.18.0.0/15 dev void")
    measure_few(lab, report)
    measure_many(lab, report)
    measure_saving(lab, report)
