"""What the benchmarks of the traffic generator share."""

import statistics
from typing import Callable

from lab import BUILD, Lab, wait_for

BARE = BUILD / "tests/bare"
SECONDS = 2
ROUNDS = 3


def wait_for_port(lab: Lab, port: int) -> None:
    wait_for(lambda: lab.run("ss", "-Htuln", f"sport = :{port}").stdout, f"port {port}")


def medians(contenders: dict[str, Callable[[], float]], rounds: int = ROUNDS) -> dict[str, float]:
    """Lets each take its turn in every round, so that a change in the machine's load hits all."""
    results = [{name: measure() for name, measure in contenders.items()} for _ in range(rounds)]
    return {name: statistics.median(result[name] for result in results) for name in contenders}
