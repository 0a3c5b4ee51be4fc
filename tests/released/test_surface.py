"""Every public name, argument and flag of each release is still there. More may be added."""

import json

import pytest

from released import FOLDER, RELEASES
from released.surface import NO_DEFAULT, python_surface, shell_surface

# Defaults that differ from the release's on purpose, each with its reason. The keys look like
# "pysubshrink.SubsetShrinkage.fit(n_lambda)" and "subshrink fit --cv".
CHANGED_DEFAULTS = {
    "pysubshrink.SubsetShrinkage.fit(n_lambda)": "None lets tuning reach λ = 0, on a short grid",
    "pysubshrink.SubsetShrinkageCV(n_lambda)": "it follows fit",
}


def broken_arguments(name, old, new):
    if old is None or new is None:
        if old is not None:
            yield f"{name} is no longer a function"
        return
    now = {argument: (i, kind, default) for i, (argument, kind, default) in enumerate(new)}
    for i, (argument, kind, default) in enumerate(old):
        label = f"{name}({argument})"
        if argument not in now:
            yield f"{label} is gone"
            continue
        place, new_kind, new_default = now.pop(argument)
        if kind == "KEYWORD_ONLY":
            if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
                yield f"{label} is no longer a keyword"
        elif (place, new_kind) != (i, kind):
            yield f"{label} has moved"
        if default not in (NO_DEFAULT, new_default) and label not in CHANGED_DEFAULTS:
            yield f"{label} defaults to {new_default}, not {default}"
    for argument, (_, kind, default) in now.items():
        if default == NO_DEFAULT and not kind.startswith("VAR_"):
            yield f"{name}({argument}) is new and has no default"


def broken_flag(name, old, new):
    if new["nargs"] != old["nargs"] and (old["nargs"], new["nargs"]) not in WIDER:
        yield f"{name} takes another number of values"
    if new["required"] > old["required"]:
        yield f"{name} is now required"
    if new["choices"] and not (old["choices"] and set(old["choices"]) <= set(new["choices"])):
        yield f"{name} has lost a choice"
    if new["default"] != old["default"] and name not in CHANGED_DEFAULTS:
        yield f"{name} defaults to {new['default']}, not {old['default']}"


WIDER = [(None, "?"), (None, "+"), (None, "*"), ("+", "*")]


def breaks(released, current):
    for name, old in released.items():
        if name not in current:
            yield f"{name} is gone"
        else:
            compare = broken_flag if isinstance(old, dict) else broken_arguments
            yield from compare(name, old, current[name])
    for name in current.keys() - released.keys():
        is_old_command = f"{' '.join(name.split()[:2])} --help" in released
        if is_old_command and current[name]["required"]:
            yield f"{name} is new and required"


def offered(release, *, by_shell):
    surface = json.loads((FOLDER / release / "surface.json").read_text())
    return {name: old for name, old in surface.items() if isinstance(old, dict) == by_shell}


def test_no_release_is_forgotten():
    assert {"3177e55", "529a4aa"} <= set(RELEASES)


@pytest.mark.parametrize("release", RELEASES)
def test_a_python_program_finds_all_that_the_release_offered(release):
    released = offered(release, by_shell=False)
    assert "pysubshrink.Fit.certify" in released
    assert list(breaks(released, python_surface())) == []


@pytest.mark.parametrize("release", RELEASES)
def test_a_shell_script_finds_all_that_the_release_offered(release):
    released = offered(release, by_shell=True)
    assert "subshrink fit --penalty" in released
    assert list(breaks(released, shell_surface())) == []


A, B = ["a", "POSITIONAL_OR_KEYWORD", NO_DEFAULT], ["b", "POSITIONAL_OR_KEYWORD", "1"]
FLAG = {"nargs": None, "required": False, "default": "1", "choices": ["1", "2"]}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ([A, B], [A]),
        ([A, B], [B, A]),
        ([A, B], None),
        ([A, B], [A, ["b", "KEYWORD_ONLY", "1"]]),
        ([A, B], [A, ["b", "POSITIONAL_OR_KEYWORD", "2"]]),
        ([A, B], [A, B, ["c", "KEYWORD_ONLY", NO_DEFAULT]]),
        (FLAG, FLAG | {"nargs": 0}),
        (FLAG, FLAG | {"required": True}),
        (FLAG, FLAG | {"default": "2"}),
        (FLAG, FLAG | {"choices": ["1"]}),
    ],
)
def test_the_check_sees_each_kind_of_break(old, new):
    assert list(breaks({"f": old}, {"f": new}))
    assert list(breaks({"f": old}, {}))


def test_the_check_allows_additions():
    new = {"f": [A, B, ["c", "KEYWORD_ONLY", "0"]], "g": FLAG | {"choices": ["1", "2", "3"]}}
    assert list(breaks({"f": [A, B], "g": FLAG}, new | {"h": None})) == []
