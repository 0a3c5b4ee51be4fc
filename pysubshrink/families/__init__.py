"""Kinds of response. A family says what the loss is, and what cannot be done with it."""

from dataclasses import replace
from typing import Any

from pysubshrink.basics import checks
from pysubshrink.basics.messages import option
from pysubshrink.families.binomial import Binomial
from pysubshrink.families.counts import NegativeBinomial, Poisson
from pysubshrink.families.cox import TIES, Cox, Hazard
from pysubshrink.families.family import Family
from pysubshrink.families.gamma import Gamma
from pysubshrink.families.gaussian import Gaussian
from pysubshrink.families.likelihood import Likelihood

GAUSSIAN = Gaussian()
FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (GAUSSIAN, Binomial(), Poisson(), NegativeBinomial(), Gamma(), Cox())
}


def family_of(given: Any, ties: Any = None) -> Family:
    """The family that the user's `family` and `ties` stand for."""
    if isinstance(given, Family):
        family = given
    elif isinstance(given, str):
        family = FAMILIES[checks.one_of("family", given, FAMILIES)]
    else:
        family = _from_statsmodels(given() if isinstance(given, type) else given)
    if ties is None:
        return family
    family.require("ties")
    assert isinstance(family, Cox)
    return replace(family, ties=checks.one_of("ties", ties, TIES))


def _from_statsmodels(given: Any) -> Family:
    kind = type(given).__name__
    family = next((one for one in FAMILIES.values() if one.glm and one.glm[0] == kind), None)
    if family is None or family.glm is None or not hasattr(given, "link"):
        raise ValueError(
            f"family cannot be this {kind}. Use {' or '.join(map(repr, FAMILIES))}, "
            "or the matching family of statsmodels."
        )
    name, link, found = family.name, family.glm[1], type(given.link).__name__
    if found.lower() != link.lower():
        raise ValueError(
            f"The {found} link is not available: {option('family', name)} has the {link.lower()} "
            f"link. Give {option('family', name)}, or {kind}(link=links.{link}())."
        )
    if family.needs_pilot:
        return family.with_dispersion(checks.positive("The family's alpha", given.alpha))
    return family
