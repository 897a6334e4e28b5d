"""The history on disk: 100,000 jobs that each finish a period a minute, and a month of 1,000.

The month is made by copying. Real periods of 20 pings, one a minute, are repeated over three days.
The agent rolls the oldest day up, and those hours are repeated back to the 30th day.
"""

import statistics
import time

from bench_ping import config, cpu_share, hosts, slowest_answer
from bench_scrape import fetch
from lab import Agent, Lab, history, wait_for, web
from lab.hemp import Manager
from lab.history import DAY, HOUR, MINUTE, SLOT
from report import Report

MANY, SOME = 100000, 1000
SECONDS = 400  # long enough for recent periods to be moved


def octets_a_row(agent: Agent, table: str) -> float:
    [(size,)] = history.select(agent, "SELECT sum(pgsize) FROM dbstat WHERE name = ?", table)
    [(rows,)] = history.select(agent, f"SELECT count(*) FROM {table}")
    return float(size / rows)


def octets_written(agent: Agent) -> int:
    with open(f"/proc/{agent.pid}/io") as io:
        return int(dict(line.split(": ") for line in io)["write_bytes"])


def measure_many(lab: Lab, report: Report) -> None:
    agent = lab.agent(config(hosts(MANY), "count 3 rate 1 interval 1m", "400d"), state=True)
    time.sleep(SECONDS - 320)
    before, shares = octets_written(agent), []
    slowest = slowest_answer(agent, lambda: shares.append(cpu_share(agent, 300)))
    report.value(f"{MANY:,} jobs, the agent's CPU", 100 * shares[0], "% of a core")
    report.value("its writes to disk", (octets_written(agent) - before) / 300e6, "MB a second")
    report.value("its memory", agent.memory_mb(), "MB")
    report.value("the slowest answer to a manager", slowest, "ms")
    time.sleep(20)
    with Manager(agent) as manager:
        judged = {job["name"]: job["totalPeriods"]
                  for job in manager.rows("traf.jobs", "name", "totalPeriods")}
        report.value("periods dropped", manager.get("archive.dropped"), "periods", at_most=0)
    time.sleep(5)
    agent.stop(9)
    saved = dict(history.select(
        agent, "SELECT name, count(*) FROM (SELECT path FROM periods UNION ALL "
               "SELECT path FROM recent) JOIN paths ON path = id GROUP BY path"))
    report.value(f"of {sum(judged.values()):,} judged, missing after a kill 5 s later",
                 sum(max(count - saved.get(name, 0), 0) for name, count in judged.items()),
                 "periods", at_most=0)


def repeat(agent: Agent, table: str, span: int, shifts: list[int], *sources: str) -> None:
    """Copies rows into a table and back in time, by each of those milliseconds."""
    with history.change(agent) as database:
        columns = [row[1] for row in database.execute(f"PRAGMA table_info({table})")][4:]
        database.execute("CREATE TEMP TABLE seed AS " +
                         " UNION ALL ".join(f"SELECT * FROM {each}" for each in sources))
        database.execute("CREATE TEMP TABLE shifts (shift)")
        database.executemany("INSERT INTO shifts VALUES (?)", [[each] for each in shifts])
        database.execute(f"REPLACE INTO {table} SELECT (startTime - shift) / {span}, path, "
                         f"startTime - shift, endTime - shift, [{'], ['.join(columns)}] "
                         "FROM seed, shifts ORDER BY 1, 2, 3")


def measure_month(lab: Lab, report: Report) -> None:
    jobs = config(hosts(SOME), "count 20 rate 10", "400d") + "\n" + web.LISTEN
    agent = lab.agent(jobs, state=True)
    wait_for(lambda: agent.json("get", "archive")["written"] == SOME, "a period of each")
    agent.stop()
    repeat(agent, "periods", SLOT, list(range(MINUTE, 3 * DAY, MINUTE)), "recent", "periods")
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
    repeat(agent, "hours", HOUR, list(range(DAY, 28 * DAY, DAY)), "hours")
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
