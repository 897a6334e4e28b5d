"""The history on disk: 100,000 jobs that each finish a period a minute, and a month of 1,000.

The month is made by copying. Real periods of 20 pings, one a minute, are repeated over three days.
The agent rolls the oldest day up, and those hours are repeated back to the 30th day.
"""

import contextlib
import sqlite3
import statistics
import time

from bench_ping import config, cpu_share, hosts, slowest_answer
from bench_scrape import fetch
from lab import Agent, Lab, history, wait_for, web
from lab.hemp import Manager
from lab.history import DAY, HOUR, MINUTE, SLOT
from report import Report

MANY, SOME = 100000, 1000
SECONDS = 200


def octets_a_row(agent: Agent, table: str) -> float:
    [(size,)] = history.select(agent, "SELECT sum(pgsize) FROM dbstat WHERE name = ?", table)
    [(rows,)] = history.select(agent, f"SELECT count(*) FROM {table}")
    return float(size / rows)


def octets_written(agent: Agent) -> int:
    with open(f"/proc/{agent.pid}/io") as io:
        return int(dict(line.split(": ") for line in io)["write_bytes"])


def measure_many(lab: Lab, report: Report) -> None:
    agent = lab.agent(config(hosts(MANY), "count 3 rate 1 interval 1m"), state=True)
    time.sleep(SECONDS - 80)
    before, shares = octets_written(agent), []
    slowest = slowest_answer(agent, lambda: shares.append(cpu_share(agent, 60)))
    report.value(f"{MANY:,} jobs, the agent's CPU", 100 * shares[0], "% of a core")
    report.value("its writes to disk", (octets_written(agent) - before) / 60e6, "MB a second")
    report.value("its memory", agent.memory_mb(), "MB")
    report.value("the slowest answer to a manager", slowest, "ms")
    time.sleep(20)
    with Manager(agent) as manager:
        judged = {job["name"]: job["totalPeriods"]
                  for job in manager.rows("traf.jobs", "name", "totalPeriods")}
        report.value("periods dropped", manager.get("archive.dropped"), "periods", at_most=0)
    time.sleep(5)
    agent.stop(9)
    saved = dict(history.select(agent, "SELECT name, count(*) FROM periods JOIN paths ON path = id "
                                       "GROUP BY path"))
    report.value(f"of {sum(judged.values()):,} judged, missing after a kill 5 s later",
                 sum(max(count - saved.get(name, 0), 0) for name, count in judged.items()),
                 "periods", at_most=0)


def repeat(agent: Agent, table: str, bucket: str, span: int, shifts: list[int]) -> None:
    """Copies a table's rows back in time, by each of those milliseconds."""
    with contextlib.closing(sqlite3.connect(agent.state / "history.db")) as database, database:
        columns = [row[1] for row in database.execute(f"PRAGMA table_info({table})")][4:]
        database.execute(f"CREATE TEMP TABLE seed AS SELECT * FROM {table}")
        for shift in sorted(shifts, reverse=True):
            database.execute(f"REPLACE INTO {table} SELECT (startTime - ?1) / {span}, path, "
                             f"startTime - ?1, endTime - ?1, [{'], ['.join(columns)}] FROM seed "
                             f"ORDER BY {bucket}, path", [shift])


def measure_month(lab: Lab, report: Report) -> None:
    jobs = config(hosts(SOME), "count 20 rate 10") + "\n" + web.LISTEN
    agent = lab.agent(jobs, state=True)
    wait_for(lambda: agent.json("get", "archive")["written"] == SOME, "a period of each")
    agent.stop()
    repeat(agent, "periods", "slot", SLOT, list(range(MINUTE, 3 * DAY, MINUTE)))
    whole = octets_a_row(agent, "periods")
    began = time.perf_counter()
    agent.start()
    wait_for(lambda: history.select(agent, "SELECT min(slot) FROM periods")[0][0] * SLOT >
             history.now() - 2 * DAY - 2 * SLOT, "the roll-up", timeout=300, interval=0.5)
    report.value(f"checking three days of {SOME:,} jobs, and rolling one up",
                 time.perf_counter() - began, "s")
    agent.stop()
    report.value("a job and day, kept whole", whole * DAY / MINUTE, "octets")
    report.value("a job and day, rolled up", octets_a_row(agent, "hours") * DAY / HOUR, "octets")
    repeat(agent, "hours", "hour", HOUR, list(range(DAY, 28 * DAY, DAY)))
    agent.start()
    wait_for(lambda: agent.json("get", "archive")["written"] == SOME, "the check", timeout=120)
    report.value("the month", agent.json("get", "archive")["size"] * 1024 / 1e6, "MB")

    graph = f"history?span={30 * DAY}&points=400&name=h"
    assert len(web.api(graph + "0")["points"]) > 390
    report.value("one job's graph of the month, the slowest of 20 jobs", 1e3 * max(
        fetch(lab, f"{web.URL}api/{graph}{n}")[0] for n in range(1, SOME, 50)), "ms", at_most=200)
    browser = web.Browser(lab)
    browser.get(web.URL)
    browser.wait_text("h0")
    report.value("the same, from a click until Chromium has drawn it", statistics.median(
        browser.execute_async_script("""
            const [address, done] = arguments, began = performance.now();
            new MutationObserver((_, observer) => document.querySelector(".figures") &&
                requestAnimationFrame(() => done(performance.now() - began, observer.disconnect())))
                .observe(document.querySelector("main"), {childList: true, subtree: true});
            location.hash = address;""", f"#/job?name=h{n}&span={30 * DAY}")
        for n in range(2, SOME, 100)), "ms", at_most=200)
    for since in "1d", "30d":
        began = time.perf_counter()
        assert len(agent.json("report", "--since", since)) == SOME
        report.value(f"a report of {since}", time.perf_counter() - began, "s")


def measure(lab: Lab, report: Report) -> None:
    measure_many(lab, report)
    measure_month(lab, report)
