"""The history's database, read and filled by its documented schema."""

import contextlib
import sqlite3
import time

from .core import wait_for

MINUTE, HOUR, DAY = 60000, 3600000, 86400000
TICK, SLOT = 5000, 5 * MINUTE
UP, DEGRADED, DOWN = 2, 3, 4


def now():
    return int(time.time() * 1000)


def utc(ms):
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(ms // 1000)) + f".{ms % 1000:03}Z"


def select(agent, sql, *parameters):
    uri = f"file:{agent.state}/history.db?mode=ro"
    with contextlib.closing(sqlite3.connect(uri, uri=True)) as database:
        return database.execute(sql, parameters).fetchall()


@contextlib.contextmanager
def change(agent):
    """One transaction, for an agent that is stopped."""
    with contextlib.closing(sqlite3.connect(agent.state / "history.db")) as database, database:
        yield database


def period(start, rtt=1000, lost=0, length=MINUTE):
    """Of 20 packets, in an endless job."""
    row = dict(startTime=start, endTime=start + length, sent=20, received=20 - lost, lost=lost,
               loss=lost * 50000, health=DOWN if lost == 20 else DEGRADED if lost else UP,
               upTime=length * (lost < 20), downTime=length * (lost == 20), outages=0, unsent=0)
    delays = dict(rttMin=rtt // 2, rttP50=rtt, rttMean=rtt, rttP99=2 * rtt, rttMax=3 * rtt,
                  rttSum=rtt * (20 - lost), jitter=rtt // 10)
    return row if lost == 20 else {**row, **delays}


def _insert(database, table, **values):
    return database.execute(f"INSERT INTO {table} ({', '.join(values)}) "
                            f"VALUES ({', '.join('?' * len(values))})", list(values.values()))


def fill(agent, paths):
    """Gives an agent that is stopped a past. `paths` is {name: periods in order}."""
    with change(agent) as database:
        for name, periods in paths.items():
            path = _insert(database, "paths", name=name, job=0, host="127.0.0.1", protocol=1,
                           until=now() + HOUR).lastrowid
            outages = []
            for number, row in enumerate(periods, 1):
                begins = row["health"] == DOWN and not (outages and
                                                        outages[-1][1] == row["startTime"])
                outages += [[row["startTime"], None]] * begins
                if row["health"] == DOWN:
                    outages[-1][1] = row["endTime"]
                _insert(database, "recent", **{**row, "outages": int(begins)}, path=path,
                        tick=row["startTime"] // TICK, number=number, protocol=1)
            for start, end in outages:
                _insert(database, "outages", path=path, startTime=start, endTime=end,
                        cause="j4 no reply came")


def with_past(lab, config, paths):
    """A running agent whose history has those periods."""
    agent = lab.agent("", state=True)
    agent.stop()
    fill(agent, paths)
    agent.configure(config)
    agent.start()
    wait_for(lambda: not select(agent, "SELECT 1 FROM recent WHERE endTime < ? LIMIT 1",
                                now() - 2 * SLOT), "the periods to settle", timeout=60)
    return agent
