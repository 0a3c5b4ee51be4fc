"""Solve one saved problem with OKRidge, as its README does. `beside_okridge.py` runs this."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from okridge.tree import BNBTree

folder = Path(sys.argv[1])
task = json.loads((folder / "task.json").read_text())
X, y = np.load(folder / "X.npy"), np.load(folder / "y.npy")
began = time.process_time()
tree = BNBTree(X=X, y=y, lambda2=task["lambda2"])
upper, _, gap, *_ = tree.solve(k=task["k"], gap_tol=task["gap"], time_limit=task["limit"])
seconds = time.process_time() - began
answer = {"seconds": seconds, "gap": float(gap), "objective": float(upper + y @ y) / 2}
(folder / "answer.json").write_text(json.dumps(answer))
