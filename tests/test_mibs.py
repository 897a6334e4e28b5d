"""The MIB modules: true to the tree and to RFC 1238, and good for stock tools."""

import json
import os
import re
import xml.etree.ElementTree as ElementTree

import pysnmp.smi.builder
import pytest

from lab import BUILD, SHARED, SOURCE, snmp, wait_for

MODULES = ["HEMPD-MIB", "CLNS-MIB"]
SPECS = SHARED / "specs/mibs"
needs_specs = pytest.mark.skipif(not SPECS.is_dir(), reason="the IETF's modules are not at hand")


@pytest.mark.parametrize("module", MODULES)
def test_the_module_is_what_the_tree_declares(lab, module):
    generated = lab.run(BUILD / "agent/snmp/mibgen", module).stdout
    same = generated == (SOURCE / "mibs" / module).read_text()
    assert same, "run: scripts/build plain update-mibs"


@needs_specs
@pytest.mark.parametrize("module", MODULES)
def test_smilint_finds_nothing_at_level_4(lab, module):
    result = lab.run("smilint", "-c", "/dev/null", "-l", 4, SOURCE / "mibs" / module,
                     env={**os.environ, "SMIPATH": str(SPECS)})
    assert result.stdout + result.stderr == ""


def objects_of(lab, path):
    """{name: what libsmi reads of it}. It is told of PhysAddress, which RFC 1238 imports."""
    lab.file("RFC1213-MIB", "RFC1213-MIB DEFINITIONS ::= BEGIN PhysAddress ::= OCTET STRING END")
    text = lab.run("smidump", "-c", "/dev/null", "-k", "-f", "xml", path,
                   env={**os.environ, "SMIPATH": f"{SPECS}:{lab.directory}"}).stdout
    objects = {}
    for node in ElementTree.fromstring(text).find("nodes").iter():
        if node.tag in ("table", "row", "column", "scalar"):
            kinds = [each.get("name") or each.get("basetype")
                     for each in node.findall("syntax//*") if each.get("name", "A")[0].isupper()]
            objects[node.get("name")] = {
                "oid": node.get("oid"), "kind": node.tag,
                "type": [kind for kind in kinds if kind][-1:],
                "index": [each.get("name") for each in node.findall("linkage/index")],
                "labels": {each.get("name"): each.get("number")
                           for each in node.findall("syntax//namednumber")}}
    return objects


@needs_specs
def test_clns_mib_has_the_numbers_and_types_of_rfc_1238(lab):
    ours = objects_of(lab, SOURCE / "mibs/CLNS-MIB")
    theirs = objects_of(lab, SPECS / "CLNS-MIB")
    assert len(theirs) > 100 and theirs["clnpInReceives"]["type"] == ["Counter"]
    assert ours["clnpRouteProto"]["labels"].pop("idrp") == "15"
    assert ours == theirs


def test_names_and_enumerations_resolve_without_the_base_modules(lab):
    traps = snmp.TrapReceiver(lab, named=True)
    lab.agent(snmp.EMBEDDED + """
        osi address 49.0001.0000.0000.0001.00 interface lo
        osi route 49.0002 via 49.0001.0000.0000.0002.00 interface lo
        echo listen 127.0.0.1
    """)
    manager = snmp.Manager(lab)
    manager.named("snmpset", "hempdJobRowStatus.7", "=", "createAndGo", "hempdJobHost.7", "=",
                  "127.0.0.1", "hempdJobCount.7", "=", "1", "hempdJobComment.7", "=", "Zürich",
                  "hempdJobCommand.7", "=", "start")
    wait_for(lambda: "HEMPD-MIB::hempdJobDone" in traps.log, "the notification")
    assert "HEMPD-MIB::hempdJobState.7 = INTEGER: done(4)" in traps.log
    assert "HEMPD-MIB::hempdReboot" in traps.log

    text = manager.named("snmpbulkwalk", "hempdMIB") + manager.named("snmpbulkwalk", "clns")
    assert "Wrong Type" not in text
    assert "hempdJobComment.7 = STRING: Zürich\n" in text
    assert "hempdJobPersistent.7 = INTEGER: false(2)\n" in text
    assert "hempdJobRowStatus.7 = INTEGER: active(1)\n" in text
    assert re.search(r"clnpRouteProto\.\S+ = INTEGER: local\(2\)", text)
    leaves = set(re.findall(r"^(\S+) OBJECT-TYPE\n +SYNTAX +(?!SEQUENCE|\w+Entry)",
                            "".join((SOURCE / "mibs" / name).read_text() for name in MODULES),
                            re.MULTILINE))
    served = set(re.findall(r"^[\w-]+::([\w-]+)\S* = ", text, re.MULTILINE))
    assert len(served) > 100 and served <= leaves


def test_pysmi_compiles_them_with_the_stand_ins_alone(lab):
    if "No module named 'imp'" in lab.run("mibdump", "--version", status=None).stderr:
        pytest.skip("this pysmi does not start under this Python, as on Debian 13")
    out = lab.directory / "compiled"
    sources = [f"--mib-source={folder}" for folder in snmp.MIBDIRS.split(":")]
    for form in "json", "pysnmp":
        report = lab.run("mibdump", *sources, f"--mib-borrower={out}/none", "--generate-mib-texts",
                         f"--destination-format={form}", f"--destination-directory={out}", *MODULES)
        assert re.search(r"^Missing source MIBs: *$", report.stderr, re.MULTILINE), report.stderr
    hempd, clns = (json.loads((out / f"{module}.json").read_text()) for module in MODULES)
    assert "." + hempd["hempdJobSent"]["oid"] == f"{snmp.JOB}.30"
    assert "." + clns["clnpRouteProto"]["oid"] == f"{snmp.ROUTE}.9"

    builder = pysnmp.smi.builder.MibBuilder()
    builder.addMibSources(pysnmp.smi.builder.DirMibSource(str(out)))
    builder.loadModules(*MODULES)
    (state,) = builder.importSymbols("HEMPD-MIB", "hempdJobState")
    assert state.syntax.clone(4).prettyPrint() == "done"


@needs_specs
def test_the_real_base_modules_win_over_the_stand_ins(lab):
    result = lab.run("snmptranslate", "-M", f"{snmp.MIBDIRS}:{SPECS}", "-m", ":".join(MODULES),
                     "-On", "SNMPv2-SMI::transmission", "HEMPD-MIB::hempdJobSent.7",
                     env=snmp.environment(lab))
    assert (result.stdout.split(), result.stderr) == ([".1.3.6.1.2.1.10", f"{snmp.JOB}.30.7"], "")
