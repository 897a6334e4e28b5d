"""Runs each cmocka program in tests/unit."""

import pytest

from lab import BUILD, SOURCE


@pytest.mark.parametrize("name", sorted(path.stem for path in SOURCE.glob("tests/unit/test_*.c")))
def test_unit(lab, name):
    result = lab.run(BUILD / "tests/unit" / name, cwd=SOURCE, timeout=100)
    assert "[  PASSED  ]" in result.stderr
