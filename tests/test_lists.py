"""traf list and traf mesh."""

import pytest

from lab import program, wait_for
from lab.traf import SERVICES, Jobs

ROWS = [["name", "host", "count", "lossThreshold", "label.site", "comment"],
        ["gw", "127.0.0.1", "10", "0.5%", "Zürich", 'the "core", €5; main'],
        ["", "127.0.0.2", "", "", "", ""],
        ["dns", "127.0.0.3", "3", "", "Genève", "plain"]]
COLUMNS = "name", "host", "count", "rate", "lossThreshold", "labels", "comment"
JOBS = [dict(name="gw", host="127.0.0.1", count=10, rate=50, lossThreshold=5000,
             labels="site=Zürich,role=edge", comment='the "core", €5; main'),
        dict(name="127.0.0.2", host="127.0.0.2", count=7, rate=50, lossThreshold=0,
             labels="site=any,role=edge"),
        dict(name="dns", host="127.0.0.3", count=3, rate=50, lossThreshold=0,
             labels="site=Genève,role=edge", comment="plain")]


def sheet(rows=ROWS, separator=",", end="\n", quote_all=False):
    def cell(text):
        needed = quote_all or separator in text or '"' in text
        return '"' + text.replace('"', '""') + '"' if needed else text

    return "".join(separator.join(map(cell, row)) + end for row in rows)


FORMS = {
    "commas": sheet().encode(),
    "semicolons": sheet(separator=";", end="\r\n").encode(),
    "tabs in UTF-16": sheet(separator="\t", end="\r\n").encode("utf-16"),
    "big-endian UTF-16": sheet().encode("utf-16-be"),
    "byte-order mark": sheet(quote_all=True).encode("utf-8-sig"),
    "Windows-1252": sheet(separator=";").encode("cp1252"),
    "title": ('sep=;\n"Hosts, by site";;\nAs of "May\n;;;\n' + sheet(separator=";")).encode(),
    "letter case": sheet([["Name", " HOST ", "Count", "Loss Threshold", "LABEL.Site", "Comment"],
                          *ROWS[1:]]).encode(),
    "empty rows": sheet([ROWS[0], [], ROWS[1], [""] * 6, ["# off", "127.0.0.9"], *ROWS[2:],
                         [" "]]).encode(),
    "empty cells at the end": sheet([row + ["", ""] for row in ROWS], end="\r").rstrip().encode(),
    "a line end in a cell": sheet().replace("€5; main", "€5;\nmain").encode(),
}


def check(lab, content, directive="list", settings="", status=2):
    lab.file("hosts.csv", content)
    config = lab.file("a.conf", f"traf {directive} hosts.csv {settings}\n")
    return lab.run(program("hempd"), "-t", "-c", config, status=status).stderr


def test_every_form_that_a_spreadsheet_saves_reads_the_same(lab):
    path = lab.file("hosts.csv", "")
    agent = lab.agent(SERVICES + f"traf list {path} count 7 rate 50 labels site=any,role=edge")
    for form, content in FORMS.items():
        for each, expected in ((b"", []), (content, JOBS)):
            path.write_bytes(each)
            assert agent.reload(), form
            assert Jobs(agent).all(*COLUMNS) == expected, form
    assert "ignored" not in agent.log


def test_a_plain_list_of_hosts(lab):
    path = lab.file("hosts", "# core\n127.0.0.1\r\n\n  localhost  # ours\n::1,,\n")
    jobs = Jobs(lab.agent(SERVICES + f"traf list {path} protocol icmp count 2"))
    done = jobs.wait_all(lambda job: job["state"] == "done")
    assert [(job["name"], job["host"], job["received"]) for job in done] == [
        (host, host, 2) for host in ("127.0.0.1", "localhost", "::1")]


def test_a_row_overrides_the_directive(lab):
    path = lab.file("hosts.csv", "host,size,rate,labels,label.a\n"
                                 '127.0.0.1,100-200,5,"a=1,b=2",3\n127.0.0.2\n')
    jobs = Jobs(lab.agent(f"traf list {path} size 500 bitRate 8k labels b=9,c=4"))
    assert jobs.all("sizeMin", "sizeMax", "rate", "labels") == [
        dict(sizeMin=100, sizeMax=200, rate=5, labels="a=3,b=2,c=4"),
        dict(sizeMin=500, sizeMax=500, rate=2, labels="b=9,c=4")]


def test_an_unknown_column_is_named(lab):
    said = check(lab, "host,intervall,Owner\n127.0.0.1,5s,x\n", status=0)
    assert 'hosts.csv:1: column "intervall" is ignored' in said and 'mean "interval"?' in said
    assert 'column "Owner" is ignored' in said


def test_each_bad_row_gives_file_line_and_cause(lab):
    rows = {"a,127.0.0.1": '"a" is already declared on line 3',
            "b,127.0.0.1,many": 'column 3: count: "many" is not a number',
            "c,": "the row has no host",
            "d,127.0.0.1,1,x,y": "the row has 5 cells, and the header 4",
            'e,127.0.0.1,1,"x,y"': 'label site: "x,y" has a comma',
            "f,no such host": '"no such host" is neither an address nor a host name',
            f"{'g' * 64},127.0.0.1": "a name has 1 to 63 octets",
            "h,127.0.0.1,1,\x1b[31m": "control character 0x1b",
            'i,"127.0.0.1': "a quote is not closed"}
    said = check(lab, "Title\nname,host,count,label.site\na,127.0.0.1\n" + "\n".join(rows))
    for line, cause in enumerate(rows.values(), 4):
        assert f"{lab.directory}/hosts.csv:{line}: {cause}" in said


@pytest.mark.parametrize("content, settings, cause", [
    ("host,Host\n", "", 'hosts.csv:1: column "Host" is given twice'),
    ("name,address\na,127.0.0.1\n", "", "needs a header that names one of them host"),
    ("host\n127.0.0.1\n192.0.2.7\n", "", "hosts.csv:3: 192.0.2.7 is not an allowed target"),
    ("host" + ",x" * 256, "", "hosts.csv:1: the row has more than 256 cells"),
    (b"PK\3\4\0\0", "", "hosts.csv:1: a NUL character"),
    ("host,key\n::1,absent\n", "protocol stamp", "hosts.csv:2: there is no key"),
    ("127.0.0.1\n", "cuont 3", 'a.conf:1: traf list: "cuont" is not a setting'),
    ("127.0.0.1\n", "\ntraf job 127.0.0.1 ::1", "is already declared on line 1 of /"),
    ("127.0.0.1\n", "\ntraf list absent.csv", "absent.csv: No such file"),
])
def test_a_bad_list_is_refused(lab, content, settings, cause):
    assert cause in check(lab, content, settings=settings)


def test_a_reload_leaves_the_other_rows_alone(lab):
    def write(*rows):
        return lab.file("hosts.csv", "name,host,rate,label.site\n" + "\n".join(rows))

    def by_name():
        return {job["name"]: job for job in jobs.all()}

    path = write("same,127.0.0.1", "moved,127.0.0.1", "gone,127.0.0.1", "tagged,127.0.0.1,,a")
    agent = lab.agent(SERVICES + f"traf list {path} duration 0 rate 100")
    jobs = Jobs(agent)
    jobs.wait_all(lambda job: job.get("totalReceived"))
    before = by_name()
    write("new,127.0.0.1", "tagged,127.0.0.1,,b", "moved,127.0.0.2", "same,127.0.0.1", "bad,")
    assert not agent.reload() and by_name().keys() == before.keys()
    write("new,127.0.0.1", "tagged,127.0.0.1,,b", "moved,127.0.0.2", "same,127.0.0.1")
    assert agent.reload()
    after = by_name()
    assert after.keys() == {"same", "moved", "tagged", "new"}
    assert (after["moved"]["host"], after["tagged"]["labels"]) == ("127.0.0.2", "site=b")
    for name, undisturbed in ("same", True), ("tagged", True), ("moved", False):
        assert after[name]["id"] == before[name]["id"]
        assert (after[name]["run"] == before[name]["run"]) == undisturbed


def with_host_name(name):
    """The prefix of a command that runs with that host name."""
    return ["unshare", "--uts", "sh", "-c", f'hostname {name} && exec "$@"', "sh"]


def test_one_file_serves_a_fleet(lab):
    """Each host finds itself in another way: by address, by /etc/hosts, and by its host name."""
    path = lab.file("fleet.csv", "name,host\na,192.0.2.1\nb,b.example\nc,198.51.100.3\n")
    hosts = lab.file("hosts", "192.0.2.2 b.example\n")
    far = lab.host()
    lab.link("eth0", far, "eth0", "192.0.2.1/24", "192.0.2.2/24")
    config = f"traf target 0.0.0.0/0\ntraf mesh {path} protocol icmp count 1 interval 200ms"
    named = with_host_name("C.example.net")
    agents = [host.agent(config, mounts={"/etc/hosts": hosts}, prefix=prefix)
              for host, prefix in ((lab, ()), (far, ()), (lab.host(), named), (lab.host(), ()))]
    assert ["".join(job["name"] for job in agent.json("job", "list")) for agent in agents] == [
        "bc", "ac", "ab", "abc"]
    assert ["no row is this host" in agent.log for agent in agents] == [False] * 3 + [True]
    wait_for(lambda: agents[0].json("job", "show", "b")["health"] == "up", "the path to b")


@pytest.mark.parametrize("own_name, jobs, warned", [("gw", [], True),
                                                    ("gw.zrh.test", ["gw.gva.test"], False)])
def test_a_mesh_warns_of_two_rows_with_this_hosts_short_name(lab, own_name, jobs, warned):
    path = lab.file("fleet.csv", "name,host\ngw.zrh.test,127.0.0.2\ngw.gva.test,127.0.0.3\n")
    agent = lab.agent(f"traf mesh {path} count 1", prefix=with_host_name(own_name))
    assert [job["name"] for job in agent.json("job", "list")] == jobs
    assert ("fleet.csv:3: this row and that of line 2 are both left out" in agent.log) == warned
