"""How many columns of pure noise `stability` calls stable, where its bound allows 1 on average."""

import numpy as np

import pysubshrink as ss

DATA_SETS, N, P = 50, 60, 50
SETTINGS = {"k=3": {"k": 3}, "k=6": {"k": 6}, "k tuned": {"k_max": 6, "cv": 5, "repeats": 1}}


def false_selections(seed: int, options: dict) -> int:
    rng = np.random.default_rng(seed)
    model = ss.SubsetShrinkage(rng.normal(size=N), rng.normal(size=(N, P)), penalty="none")
    fit = model.fit(**options, n_jobs=1, progress=False)
    return len(fit.stability(n_subsamples=20, n_jobs=1, progress=False).stable())


if __name__ == "__main__":
    for name, options in SETTINGS.items():
        counts = np.array([false_selections(seed, options) for seed in range(DATA_SETS)])
        print(f"{name}: {counts.mean():.2f} ({counts.std(ddof=1) / DATA_SETS**0.5:.2f})")
