"""Replays the seeds of each libFuzzer target."""

import pytest

from lab import BUILD, SOURCE


@pytest.mark.skipif(BUILD.name != "sanitize", reason="only that build has the fuzz targets")
@pytest.mark.parametrize("name", sorted(path.stem.removeprefix("fuzz_")
                                        for path in SOURCE.glob("tests/fuzz/fuzz_*.c")))
def test_fuzz_target(lab, name):
    seeds = sorted((SOURCE / "tests/fuzz/corpus" / name).iterdir())
    result = lab.run(BUILD / f"tests/fuzz/fuzz_{name}", "-close_fd_mask=2", *seeds,
                     cwd=lab.directory, errors="replace")
    assert result.stderr.count("Executed ") == len(seeds) > 0
