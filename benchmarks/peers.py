"""Other packages that search for subsets. A new peer is one more entry in `PEERS`."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np

from cases import K_MAX, Case, Support


@dataclass(frozen=True)
class Peer:
    """`run` is the call that is timed; `collect` gives every support that the peer finds."""

    name: str
    run: Callable[[Case], object]
    collect: Callable[[Case], set[Support]]

    def supports(self, case: Case, cache: Path | None) -> set[Support]:
        """The peer's supports on a case, kept in the folder `cache` if one is given."""
        if cache is None:
            return self.collect(case)
        file = cache / f"{self.name}-{version(self.name)}-{case.name}.json"
        if not file.exists():
            cache.mkdir(parents=True, exist_ok=True)
            file.write_text(json.dumps(sorted(self.collect(case))))
        return {tuple(support) for support in json.loads(file.read_text())}


ABESS_ALPHAS = np.geomspace(10, 1e-4, 100)


def _fit_abess(case: Case, sizes: range | list[int], alphas: np.ndarray | list[float]) -> Support:
    from abess import LinearRegression

    y = 100 * case.y / case.y.std()  # its stopping rule is absolute: on a small y it stops early
    fit = LinearRegression(support_size=sizes, alpha=alphas, thread=1).fit(case.X, y)
    return tuple(np.flatnonzero(fit.coef_).tolist())


def _run_abess(case: Case) -> Support:
    return _fit_abess(case, range(K_MAX + 1), ABESS_ALPHAS)


def _collect_abess(case: Case) -> set[Support]:
    """abess returns only the model that it chooses, so ask for each size and alpha alone."""
    sizes = range(1, K_MAX + 1)
    alone = {_fit_abess(case, [k], [alpha]) for k in sizes for alpha in ABESS_ALPHAS}
    return alone | {_run_abess(case)}


PEERS = {peer.name: peer for peer in [Peer("abess", _run_abess, _collect_abess)]}
