"""Kinds of response. A family says what the loss is, and what cannot be done with it."""

from dataclasses import replace
from typing import Any

from pysubshrink.basics import checks
from pysubshrink.basics.messages import option
from pysubshrink.families.binomial import Binomial
from pysubshrink.families.counts import NegativeBinomial, Poisson
from pysubshrink.families.cox import TIES, Cox, Hazard
from pysubshrink.families.family import Family
from pysubshrink.families.fine_gray import FineGray
from pysubshrink.families.gamma import Gamma
from pysubshrink.families.gaussian import Gaussian
from pysubshrink.families.likelihood import Likelihood
from pysubshrink.families.mgaussian import MultiGaussian
from pysubshrink.families.multinomial import Multinomial
from pysubshrink.families.ordinal import Ordinal
from pysubshrink.families.tweedie import Tweedie

GAUSSIAN = Gaussian()
FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        GAUSSIAN,
        Binomial(),
        Poisson(),
        NegativeBinomial(),
        Gamma(),
        Tweedie(),
        Cox(),
        FineGray(),
        Ordinal(),
        Multinomial(),
        MultiGaussian(),
    )
}


def family_of(family: Any, ties: Any = None, event: Any = None, power: Any = None) -> Family:
    """The family that the user's `family` stands for, with those of its options that are given."""
    if isinstance(family, Family):
        found = family
    elif isinstance(family, str):
        found = FAMILIES[checks.one_of("family", family, FAMILIES)]
    else:
        found = _from_statsmodels(family() if isinstance(family, type) else family)
    for name, value in {"ties": ties, "event": event, "power": power}.items():
        if value is not None:
            found.require(name)
            found = found.with_option(name, value)
    return found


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
    return family.with_option("power", given.var_power) if "power" in family.abilities else family
