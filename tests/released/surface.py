"""The public names, arguments and flags of whichever pysubshrink is installed, as JSON values."""

import argparse
import inspect
from unittest import mock

import pysubshrink as ss
from pysubshrink import cli, compare, datasets
from pysubshrink.compare import r

NO_DEFAULT = "<required>"


def python_surface():
    """Each public name, with its arguments in order: [name, kind, default]. None if no function."""
    found = {}
    for module in (ss, compare, r, datasets):
        for name in module.__all__:
            _describe(f"{module.__name__}.{name}", getattr(module, name), found)
    fit = ss.subshrink("y ~ bmi + bp + s5", datasets.load_diabetes().head(40), keep="bp").fit(
        1, 1.0
    )
    results = [
        fit.get_prediction(),
        fit.stability(n_subsamples=2, n_jobs=1),
        fit.inference(n_splits=1, n_jobs=1),
        fit.effects(n_jobs=1),
        fit.assess(cv=2, n_jobs=1),
        fit.alternatives(2, n_jobs=1),
        fit.substitutes(1),
        ss.subshrink("y ~ bmi + bp", datasets.load_diabetes()).fit(cv=2, n_lambda=2).average(),
        fit.summary(),
        datasets.example1(n=10, p=10),
    ]
    for result in results:
        _members(type(result).__name__, type(result), found)
    return found


def _describe(name, value, found):
    # Users receive these classes, but never call them.
    is_result = name.rpartition(".")[2] in ("Certificate", "Comparison", "Fit", "Path")
    is_ours = callable(value) and getattr(value, "__module__", "").startswith("pysubshrink")
    found[name] = _arguments(value) if is_ours and not is_result else None
    if inspect.isclass(value):
        _members(name, value, found)


def _members(name, cls, found):
    for base in cls.__mro__:
        if base.__module__.startswith("pysubshrink"):
            for member in {*vars(base), *inspect.get_annotations(base)}:
                if not member.startswith("_"):
                    value = getattr(cls, member, None)
                    found[f"{name}.{member}"] = (
                        _arguments(value) if inspect.isroutine(value) else None
                    )


def _arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class
        return None
    return [
        [p.name, p.kind.name, NO_DEFAULT if p.default is p.empty else repr(p.default)]
        for p in parameters
    ]


def shell_surface():
    """Each flag and positional argument of each command, with what it accepts."""
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        parse.side_effect = InterruptedError
        try:
            cli.main([])
        except InterruptedError:
            return dict(_flags("subshrink", parse.call_args.args[0]))
    raise AssertionError("The command parsed no arguments.")


def _flags(command, parser):
    positional = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action.choices, dict) and action.nargs == argparse.PARSER:
            for name, subparser in action.choices.items():
                yield from _flags(f"{command} {name}", subparser)
            continue
        accepts = {
            "nargs": action.nargs,
            "required": action.required,
            "default": repr(action.default),
            "choices": action.choices and sorted(map(str, action.choices)),
        }
        for flag in action.option_strings or [f"argument {positional.index(action) + 1}"]:
            yield f"{command} {flag}", accepts
