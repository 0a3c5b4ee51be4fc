"""A certificate in words."""

import pandas as pd

from pysubshrink.fitting.records.record import Record, percent
from pysubshrink.fitting.result import Certified
from pysubshrink.report.pages import Page, Shown


def _held_dispersion(record: Record) -> float | None:
    """The dispersion, if it is part of the loss that was proven."""
    family = record.family
    return None if family.held() is family else getattr(family, "dispersion", None)


def certificate_line(certified: Certified) -> str:
    record, proof = certified.result.record, certified.proof
    text = f"{proof.status}, gap {percent(proof.gap)}"
    if not proof.optimal:
        text += f" (the solver {proof.ending})"
    text += f", objective in [{proof.lower_bound:.8g}, {record.objective:.8g}]"
    if proof.conditional_bound is not None:
        text += f", conditional bound {proof.conditional_bound:.8g} if big_m holds"
    if (dispersion := _held_dispersion(record)) is not None:
        text += f", with the dispersion held at {dispersion:.4g}"
    return f"<Certificate for k={record.k}, lam={record.lam:.4g}: {text}>"


def certificate_text(certified: Certified) -> str:
    title, rows = _facts(certified)
    width = max(map(len, rows)) + 2
    return "\n".join([title, *(f"  {name + ':':{width}}{rows[name]}" for name in rows)])


def certificate_page(certified: Certified) -> Page:
    title, rows = _facts(certified)
    return Page(title, Shown(pd.Series(rows).to_frame(), header=False))


def _facts(certified: Certified) -> tuple[str, dict[str, str]]:
    record, proof = certified.result.record, certified.proof
    rows = {
        "Status": f"{proof.status}: the {proof.solver} solver {proof.ending}",
        "Upper bound": f"{record.objective:.10g}",
        "Lower bound": f"{proof.lower_bound:.10g}",
        "Gap": f"{percent(proof.gap)} (asked for {percent(proof.tolerance)})",
    }
    if proof.conditional_bound is not None:
        rows["Conditional bound"] = (
            f"{proof.conditional_bound:.10g}, only if the guessed big_m holds"
        )
    if (dispersion := _held_dispersion(record)) is not None:
        rows["Dispersion"] = f"held at {dispersion:.6g}; at another, another subset may be best"
    rows["Model"] = (
        "better than the starting one: see .fit" if certified.improved else "the starting one"
    )
    return f"Certificate for k={record.k}, lam={record.lam:.5g}, penalty={record.penalty!r}", rows
