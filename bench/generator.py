"""What the benchmarks of the traffic generator share."""

import statistics
import time
from typing import Any, Callable

from lab import BUILD, Lab, wait_for
from lab.traf import Jobs

BARE = BUILD / "tests/bare"
SECONDS = 2
ROUNDS = 3
SINK_PORT = 9


def wait_for_port(lab: Lab, port: int) -> None:
    wait_for(lambda: lab.run("ss", "-Htuln", f"sport = :{port}").stdout, f"port {port}")


def delivered(lab: Lab, sink_mode: str, send: Callable[[], Any]) -> float:
    """The rate that a bare sink on SINK_PORT counts while `send` runs."""
    sink = lab.spawn(BARE, sink_mode, SINK_PORT)
    sink.wait_log("ready")
    send()
    sink.wait()
    return float(sink.log.split()[-1])


def run_job(jobs: Jobs, **settings: Any) -> dict[str, Any]:
    """The results of a job of SECONDS. No manager polls the agent while it sends."""
    job = jobs.start(duration=SECONDS * 1000, **settings)
    time.sleep(SECONDS)
    return dict(jobs.wait(job, state="done"))


def medians(contenders: dict[str, Callable[[], float]], rounds: int = ROUNDS) -> dict[str, float]:
    """Lets each take its turn in every round, so that a change in the machine's load hits all."""
    results = [{name: measure() for name, measure in contenders.items()} for _ in range(rounds)]
    return {name: statistics.median(result[name] for result in results) for name in contenders}
