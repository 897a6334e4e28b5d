"""Programs written against hempd keep working: nothing that was released vanishes or changes."""

import pytest

from released import FOLDER, LISTS, differences, extend

# Only the plain build has a shared library.
NAMES = [pytest.param(name, marks=[pytest.mark.plain] if name == "libhemp" else [])
         for name in LISTS]


@pytest.mark.parametrize("name", NAMES)
def test_the_product_has_what_is_listed(lab, name):
    lost, new = differences(FOLDER / f"{name}.txt", set(LISTS[name](lab)))
    if lost:
        pytest.fail("\n  ".join([f"these entries of {name}.txt have vanished or changed:", *lost]),
                    pytrace=False)
    if new:
        pytest.fail("\n  ".join([f"run scripts/update-released, to add to {name}.txt:", *new]),
                    pytrace=False)


def test_an_update_only_adds(lab):
    path = lab.file("list.txt", "# Heading\nlost is [32]\nsent is [30]\n")
    product = {"sent is [31]", "added is [44]"}
    assert differences(path, product) == (["lost is [32]", "sent is [30]"], sorted(product))
    assert extend(path, product) == sorted(product)
    assert path.read_text().splitlines() == [
        "# Heading", "added is [44]", "lost is [32]", "sent is [30]", "sent is [31]"]
