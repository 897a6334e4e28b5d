"""Scrapes of real agents, replayed to promtool on a time axis where each second is a minute.

    recording = Recording(lab, {"a": "127.0.0.1:161"})
    recording.run_until(10)
    [by_minute] = recording.query(rules, "ALERTS")
"""

import http.client
import json
import re
import time
import urllib.request

from .snmp import Exporter

SCRAPES_A_MINUTE = 2


def fetch_metrics(address):
    try:
        with urllib.request.urlopen(f"http://{address}/metrics") as response:
            return response.status, response.read().decode()
    except (OSError, http.client.HTTPException):
        return None, ""


class Recording:
    """`targets` is {instance: address}. A busy machine makes a minute last longer, never less."""

    def __init__(self, lab, targets, source="snmp"):
        self.lab = lab
        self.targets = targets
        self.fetch = Exporter(lab).fetch if source == "snmp" else fetch_metrics
        self.scrapes = []

    def _samples(self, instance):
        own = f'instance="{instance}",job="hempd"'
        status, text = self.fetch(self.targets[instance])
        yield f"up{{{own}}}", str(int(status == 200))
        for name, labels, value in re.findall(r"^(hempd_\w+)(?:\{(.*)\})? (\S+)$", text, re.M):
            yield f"{name}{{{own},{labels}}}", value

    def run_until(self, minute):
        while len(self.scrapes) <= minute * SCRAPES_A_MINUTE:
            next_at = time.monotonic() + 1 / SCRAPES_A_MINUTE
            self.scrapes.append(dict(sample for instance in self.targets
                                     for sample in self._samples(instance)))
            time.sleep(max(next_at - time.monotonic(), 0))

    def _series(self):
        """As in Prometheus, a series goes stale at the first scrape that lacks it."""
        for name in sorted(set().union(*self.scrapes)):
            values = [scrape.get(name, "stale" if name in before else "_")
                      for before, scrape in zip([{}, *self.scrapes], self.scrapes)]
            yield {"series": name, "values": " ".join(values)}

    def query(self, rules, *expressions):
        """For each expression and each minute, a list of (labels, value)."""
        minutes = range((len(self.scrapes) - 1) // SCRAPES_A_MINUTE + 1)
        # promtool prints a result only where it is not the one expected.
        never = [{"labels": "never", "value": 0}]
        test = {"rule_files": [str(rules)], "evaluation_interval": "1m", "tests": [{
            "interval": f"{60 // SCRAPES_A_MINUTE}s", "input_series": list(self._series()),
            "promql_expr_test": [{"expr": expr, "eval_time": f"{minute}m", "exp_samples": never}
                                 for expr in expressions for minute in minutes]}]}
        path = self.lab.file("replay.yml", json.dumps(test))
        said = self.lab.run("promtool", "test", "rules", path, status=1)
        results = [[(dict(re.findall(r'(\w+)="(.*?)"', labels)), float(value))
                    for labels, value in re.findall(r"\{(.*?)\} ([^,\s]+)", line)]
                   for line in re.findall(r"got: ?(.*)", said.stdout + said.stderr)]
        assert len(results) == len(expressions) * len(minutes), said
        return [results[at:at + len(minutes)] for at in range(0, len(results), len(minutes))]
