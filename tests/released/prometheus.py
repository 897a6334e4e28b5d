"""Series, recorded series and alerts, from the files in prometheus/."""

import yaml

from lab import SOURCE

FOLDER = SOURCE / "prometheus"


def series():
    """Each series of the module, as its name and its entry."""
    for metric in yaml.safe_load((FOLDER / "snmp.yml").read_text())["hempd"]["metrics"]:
        plain = "_info" if metric["type"] == "EnumAsInfo" else ""
        for suffix in metric.get("regex_extracts", [plain]):
            yield metric["name"] + suffix, metric


def rules():
    for group in yaml.safe_load((FOLDER / "rules.yml").read_text())["groups"]:
        yield from group["rules"]


def names(lab):
    for name, metric in series():
        labels = [each["labelname"] for key in ("indexes", "lookups")
                  for each in metric.get(key, [])]
        yield f"series {name}{{{','.join(labels)}}} reads {metric['oid']}"
    for rule in rules():
        if "alert" in rule:
            yield f"alert {rule['alert']} is {rule['labels']['severity']}"
        else:
            yield f"record {rule['record']}"
