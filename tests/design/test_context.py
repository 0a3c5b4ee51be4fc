"""A formula sees its caller's names, and works when there is no caller in Python."""

from pysubshrink.design import caller_context


def test_the_callers_own_names_are_visible():
    knots = [1, 2]
    assert caller_context(0)["knots"] is knots


def test_a_call_from_outside_python_has_no_names():
    assert caller_context(10**6) == {}
