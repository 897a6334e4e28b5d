"""Runs the benchmarks. Each bench_NAME.py has measure(lab, report), and gets its own namespace."""

import importlib
import os
import pathlib
import sys
import tempfile

from lab import Lab


def figure(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"


class Report:
    """Prints each figure as it comes, beside its target."""

    def __init__(self) -> None:
        self.missed = 0

    def value(self, what: str, value: float, unit: str, at_least: float | None = None,
              at_most: float | None = None) -> None:
        self._line(f"{what}: {figure(value)} {unit}", value, at_least, at_most)

    def ratio(self, what: str, ours: float, peer: str, theirs: float, unit: str,
              at_least: float | None = None, at_most: float | None = None) -> None:
        text = f"{what}: {figure(ours)} {unit}; {peer}: {figure(theirs)}; ratio {ours / theirs:.2f}"
        self._line(text, ours / theirs, at_least, at_most)

    def _line(self, text: str, value: float, at_least: float | None, at_most: float | None) -> None:
        for word, target, sign in (("least", at_least, 1), ("most", at_most, -1)):
            if target is not None:
                met = sign * value >= sign * target
                self.missed += not met
                text += f" (target at {word} {figure(target)}: {'met' if met else 'MISSED'})"
        print("  " + text, flush=True)


def main() -> int:
    known = sorted(path.stem.removeprefix("bench_")
                   for path in pathlib.Path(__file__).parent.glob("bench_*.py"))
    names = sys.argv[1:] or known
    if not set(names) <= set(known):
        print(f"bench/run: the benchmarks are {', '.join(known)}", file=sys.stderr)
        return 2
    print(f"{os.cpu_count()} cores, Linux {os.uname().release.split('-')[0]}")
    report = Report()
    for name in names:
        print(name, flush=True)
        with tempfile.TemporaryDirectory(prefix="hempd-") as directory:
            with Lab(pathlib.Path(directory)) as lab:
                importlib.import_module("bench_" + name).measure(lab, report)
    print(f"{report.missed} targets missed")
    return 1 if report.missed else 0


if __name__ == "__main__":
    sys.exit(main())
