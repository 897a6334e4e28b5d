"""Each way to ship hempd gives one that runs a job with no checkout present."""

import pytest

from lab import SOURCE
from lab.machine import Machine, blocks

pytestmark = [pytest.mark.release, pytest.mark.timeout(1800)]

RUN_A_JOB = """
echo 'echo listen 127.0.0.1' >>{config}
{hempd} 2>hempd.log &
trap 'kill $!' EXIT
until grep -q ready hempd.log; do sleep 0.1; kill -0 $!; done
{hempctl} job run 127.0.0.1 --count 10 --rate 100
ps -o user= $!
"""


def test_distcheck(lab):
    machine = Machine(lab)
    output = machine.sh('autoreconf -fi && ./configure && make -j"$(nproc)" distcheck',
                        machine.checkout())
    assert "archives ready for distribution" in output


def test_debian_packages(lab):
    machine = Machine(lab)
    checkout = machine.checkout()
    machine.sh(blocks("docs/install.md")[0], checkout)
    machine.sh(f"rm -r {checkout}")
    report = machine.sh("lintian --allow-root --fail-on error,warning *.changes")
    assert "W: " not in report and "E: " not in report
    assert "hempd" not in machine.sh("systemd-analyze verify hempd.service")
    output = machine.sh(RUN_A_JOB.format(config="/etc/hempd/hempd.conf", hempd="/usr/sbin/hempd",
                                         hempctl="hempctl"))
    assert "10 sent, 10 received" in output and output.endswith("\nhempd\n")
    machine.sh("""
        dpkg -i libhemp-dev_*.deb
        cc /usr/share/doc/libhemp-dev/examples/run_job.c $(pkg-config --cflags --libs hemp)
        dpkg --purge hempd hempd-tools libhemp-dev libhemp0
        test ! -e /etc/hempd && test ! -e /var/lib/hempd""")


def test_out_of_tree_from_a_git_url(lab):
    machine = Machine(lab)
    machine.sh(f"git -c safe.directory='*' clone -q file://{SOURCE} clone")
    machine.sh(blocks("docs/install.md")[1], machine.home / "clone")
    output = machine.sh("rm -r clone; cd hempd" + RUN_A_JOB.format(
        config="etc/hempd/hempd.conf", hempd="sbin/hempd", hempctl="bin/hempctl"))
    assert "10 sent, 10 received" in output
