import pathlib
import tempfile

import pytest

from lab import Lab


@pytest.fixture(autouse=True)
def lab():
    """Every test runs in a network namespace of its own."""
    # A short path, since a Unix socket's has at most 107 octets.
    with tempfile.TemporaryDirectory(prefix="hempd-") as directory:
        with Lab(pathlib.Path(directory)) as lab:
            lab.directory.chmod(0o755)
            yield lab
            for process in lab.processes:
                print(f"--- {process.log_path.name}\n{process.log[-2000:]}")


def pytest_addoption(parser):
    parser.addoption("--counts", help="write the numbers passed, failed and skipped to this file")
    parser.addoption("--seeds", metavar="FIRST[-LAST]", help="the scenarios of the fault lab")


def pytest_terminal_summary(terminalreporter, exitstatus, config):
    def count(*outcomes):
        return sum(len(terminalreporter.stats.get(outcome, [])) for outcome in outcomes)

    if config.getoption("counts"):
        failed = count("failed", "error") or int(exitstatus != 0)
        pathlib.Path(config.getoption("counts")).write_text(
            f"{count('passed')} {failed} {count('skipped')}\n")
