"""What was released keeps working. Each surface_*.json is the record of one release."""

import json
import re
import runpy
from importlib import import_module
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASES = [json.loads(path.read_bytes()) for path in sorted(HERE.glob("surface_*.json"))]
SURFACE = runpy.run_path(HERE / "surface.py")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def broken_calls(old, new):
    """Why a call that fitted the `old` parameters might not fit the `new`."""
    if old is None:
        return []
    now = {name: (kind, default) for name, kind, default in new}
    before = {name for name, _, _ in old}
    order = [[name for name, kind, _ in listed if kind in POSITIONAL] for listed in (old, new)]
    faults = ["the order has changed"] * (order[1][: len(order[0])] != order[0])
    for name, kind, default in old:
        if kind in VARIADIC:
            faults += [f"no {kind}"] * all(each != kind for each, _ in now.values())
        elif name not in now or default not in (None, now[name][1]):
            faults.append(f"{name} is gone, or has another default")
    required = [name for name, kind, default in new if default is None and kind not in VARIADIC]
    return faults + [f"{name} is now required" for name in required if name not in before]


@pytest.mark.parametrize(
    "changed", [lambda b, a=1: 0, lambda a: 0, lambda a, b=2: 0, lambda a, b=1, *, c: 0]
)
def test_a_changed_signature_is_noticed(changed):
    old = SURFACE["parameters"](lambda a, b=1: 0)
    assert broken_calls(old, SURFACE["parameters"](changed))
    assert not broken_calls(old, SURFACE["parameters"](lambda a, b=1, c=2: 0))


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_imports_from_its_place_and_takes_the_same_calls(release):
    faults = {}
    for place, old in release["names"].items():
        module, name = place.split(":")
        value = getattr(import_module(module), name)
        new = SURFACE["described"](value)
        faults[place] = broken_calls(old["parameters"], new["parameters"])
        for member, parameters in old.get("members", {}).items():
            if member in new["members"] or hasattr(value, member):
                now = parameters and SURFACE["parameters"](getattr(value, member))
                faults[f"{place}.{member}"] = broken_calls(parameters, now)
            else:
                faults[f"{place}.{member}"] = ["is gone"]
    assert {place: found for place, found in faults.items() if found} == {}


@pytest.mark.parametrize("release", RELEASES)
def test_a_star_import_brings_every_released_name(release):
    for module, name in (place.split(":") for place in release["names"]):
        assert name in getattr(import_module(module), "__all__", [name]), module


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_flag_has_its_default(release):
    now = SURFACE["flags"]()
    assert {flag: now.get(flag) for flag in release["flags"]} == release["flags"]


@pytest.mark.parametrize("run", RELEASES[-1]["json"])
def test_every_released_json_key_is_printed(run):
    released = {key for release in RELEASES for key in release["json"].get(run, ())}
    assert released - set(SURFACE["json_keys"](run)) == set()


def test_every_moved_module_imports_and_the_package_itself_uses_none_of_them():
    from ramsey_est import released

    for old, homes in released.MOVED.items():
        module = import_module(f"ramsey_est.{old}")
        assert module.__spec__.origin is None, f"{old} is a file again, which hides its old names"
        assert len(dir(module)) > len(homes.split()) + 5
    old_import = re.compile(rf"from ramsey_est\.({'|'.join(map(re.escape, released.MOVED))}) ")
    sources = Path(released.__file__).parent.rglob("*.py")
    assert [path for path in sources if old_import.search(path.read_text(encoding="utf-8"))] == []
