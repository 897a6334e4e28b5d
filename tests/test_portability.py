"""The sources suit musl, and the build follows what configure finds."""

import concurrent.futures
import os
import pathlib
import re

import pytest

from lab import BUILD, SOURCE

pytestmark = pytest.mark.plain


def headers_but_glibcs(lab):
    """Flags for a view of the system's headers in which the C library has none."""
    owned = set(lab.run("dpkg-query", "-L", "libc6-dev").stdout.split())

    def mirror(folder, view):
        view.mkdir()
        for path in folder.iterdir():
            if str(path) not in owned and str(path.resolve()) not in owned:
                (view / path.name).symlink_to(path)
            elif path.is_dir():
                mirror(path, view / path.name)

    view = lab.directory / "include"
    mirror(pathlib.Path("/usr/include"), view)
    machine = lab.run("gcc", "-print-multiarch").stdout.strip()
    return [f"-idirafter{folder}" for folder in (view, view / machine, view / "editline")]


@pytest.mark.timeout(600)
def test_every_source_compiles_against_musl(lab):
    defines = re.findall(r"-D(DEFAULT_\w+)=", (SOURCE / "Makefile.am").read_text())
    flags = ["-std=c11", "-fsyntax-only", "-Wall", "-Werror", "-D_GNU_SOURCE", "-include",
             BUILD / "config.h", *(f'-D{name}=""' for name in defines), f"-I{SOURCE}",
             f"-I{SOURCE}/base/fallback", f"-I{SOURCE}/hemp/client", *headers_but_glibcs(lab)]
    sources = [path for folder in SOURCE.iterdir() if folder.name not in ("build", "debian")
               for path in folder.rglob("*.c")]
    assert len(sources) > 100
    with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
        results = pool.map(lambda path: lab.run("musl-gcc", *flags, path, status=None), sources)
        complaints = "".join(result.stderr for result in results if result.returncode)
    assert not complaints, complaints


def test_the_flags_of_every_library_reach_the_compiler(lab):
    libraries = re.findall(r"PKG_CHECK_MODULES\(\[(\w+)\]", (SOURCE / "configure.ac").read_text())
    assert "NETSNMP" in libraries
    commands = lab.run("make", "-C", BUILD, "--no-print-directory",
                       "--eval=flags: ; $(info $(COMPILE))", "-o", "Makefile", "flags",
                       *(f"{name}_CFLAGS=-I/{name}/" for name in libraries)).stdout
    assert [name for name in libraries if f"-I/{name}/" not in commands] == []


def test_the_unit_waits_for_readiness_only_where_the_agent_reports_it():
    reports = "#define HAVE_SYSTEMD 1" in (BUILD / "config.h").read_text()
    unit = (BUILD / "etc/hempd.service").read_text()
    assert re.findall(r"^Type=(.*)", unit, re.MULTILINE) == ["notify" if reports else "exec"]
