"""The paper's experiments by name, each at a quick size and at the paper's full size."""

from collections.abc import Sequence
from os import PathLike
from typing import NamedTuple

from pysubshrink.basics import checks
from pysubshrink.basics.messages import keyword
from pysubshrink.compare import real
from pysubshrink.compare.experiment import Experiment, Scenario, Simulated
from pysubshrink.compare.method import Method
from pysubshrink.compare.ours import Subset


class Setting(NamedTuple):
    """One panel of a figure in the paper."""

    example: int
    n: int
    p: int
    rho: float
    snr: float
    k: int = 7


EXAMPLE1 = [
    *(Setting(1, 50, 100, rho, snr) for rho, snr in [(0.5, 1), (0.2, 2), (0.5, 3)]),
    *(Setting(1, 100, 1000, rho, snr) for rho, snr in [(0.2, 1), (0.2, 2), (0.8, 3)]),
]
EXAMPLE2 = [
    *(Setting(2, 50, 100, 0.2, snr) for snr in (1, 2, 3)),
    *(Setting(2, 100, 1000, rho, snr) for rho, snr in [(0, 1), (0.2, 1), (0.2, 3)]),
]
COMPETITORS = [Setting(1, 100, 1000, 0.2, 2), Setting(2, 100, 1000, 0.1, 3)]
SETTINGS = {
    "introduction": [Setting(2, 40, 60, rho, snr, k=5) for rho in (0, 0.8) for snr in (0.5, 2, 7)],
    "example1": EXAMPLE1,
    "example2": EXAMPLE2,
    "competitors": COMPETITORS,
    "ultra_high": [
        Setting(1, n, 1000, rho, snr, k)
        for n, k in [(100, 15), (50, 10)]
        for rho, snr in [(0.2, 1), (0.2, 2), (0.8, 3)]
    ],
    "bayesian": [*COMPETITORS, *(setting._replace(p=100) for setting in COMPETITORS)],
    "certify": [EXAMPLE1[1]],
}
PRESETS = (*SETTINGS, "real", *real.SOURCES)

REPLICATIONS = {"quick": 3, "full": 10}
CERTIFY_SECONDS = {"quick": 0.5, "full": 3.0}
QUICK_COLUMNS = 100
PENALTIES = ("l1", "l2", "none")
OURS = ["l1+l0", "l2+l0", "l0"]
CONVEX = ["lasso", "polished_lasso", "ridge", "elastic_net"]
RIVALS = ["adaptive_enet", "mnet", "relaxed_lasso", "sslasso"]


def preset(name: str, size: str = "quick", data: str | PathLike[str] | None = None) -> Experiment:
    """One of the paper's experiments.

    Parameters
    ----------
    name : str
        One of `PRESETS`. `"real"` is all four real data sets.
    size : {"quick", "full"}
        `"full"` has the paper's settings and its 10 replications. `"quick"` has the same methods
        and 3 replications, on the first three settings with at most 100 columns.
    data : path, optional
        For real data, the folder with `triazines.csv`, `riboflavin.csv`, `leukemia.csv` and
        `rat.csv`, which may be compressed as `.csv.xz` or `.csv.gz`.
    """
    name = checks.one_of("the preset", name, list(PRESETS))
    size = checks.one_of("size", size, list(REPLICATIONS))
    if name in SETTINGS and data is not None:
        raise ValueError(f"The preset {name!r} simulates its data. Leave data out.")
    scenarios = _simulated(name, size) if name in SETTINGS else _observed(name, size, data)
    return Experiment(scenarios, _methods(name, size), replications=REPLICATIONS[size])


def _simulated(name: str, size: str) -> Sequence[Scenario]:
    settings = SETTINGS[name]
    if size == "quick":
        narrow = (setting._replace(p=min(setting.p, QUICK_COLUMNS)) for setting in settings[:3])
        settings = list(dict.fromkeys(narrow))
    # The introduction plots the error at the best λ, which only the true Xβ can pick.
    protocol = "oracle" if name == "introduction" else "validation"
    return [
        Simulated(**setting._asdict(), protocol=protocol, name=_label(setting))
        for setting in settings
    ]


def _label(setting: Setting) -> str:
    example, n, p, rho, snr, k = setting
    sparsity = "" if k == 7 else f", k*={k}"
    return f"Example {example}: n={n}, p={p}{sparsity}, ρ={rho:g}, SNR={snr:g}"


def _observed(name: str, size: str, folder: str | PathLike[str] | None) -> Sequence[Scenario]:
    names = list(real.SOURCES) if name == "real" else [name]
    if not isinstance(folder, str | PathLike):
        files = ", ".join(f"{each}.csv" for each in names)
        raise ValueError(
            f"The preset {name!r} needs {keyword('data')} to name the folder that holds {files}."
        )
    columns = QUICK_COLUMNS if size == "quick" else None
    return [one for each in names for one in real.scenarios(each, folder, columns=columns)]


def _methods(name: str, size: str) -> Sequence[Method | str]:
    match name:
        case "introduction":
            budgets = [Subset(penalty, k=k) for penalty in PENALTIES for k in range(1, 16)]
            return [*budgets, "lasso", "ridge"]
        case "ultra_high":  # the paper's grid ends at k = 15, which leaves no room above k* = 15
            return [*OURS, Subset("l2", k_max=30, name="l2+l0 k≤30"), *CONVEX]
        case "competitors":
            return [*OURS, *RIVALS, "glmnet", "l0learn", "abess"]
        case "bayesian":
            return ["l1+l0", "l2+l0", *RIVALS, "horseshoe", "ebreg"]
        case "certify":
            limits = (None, CERTIFY_SECONDS[size])
            return [Subset(penalty, certify=limit) for penalty in PENALTIES for limit in limits]
        case _:  # Examples 1 and 2, and real data
            return [*OURS, *CONVEX]
