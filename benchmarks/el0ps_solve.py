"""Solve saved problems with El0ps, as its README does. `beside_el0ps.py` runs this."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from el0ps.compilation import compiled_clone
from el0ps.datafit import Logistic
from el0ps.penalty import L2norm
from el0ps.solver import BnbSolver

folder, answers = Path(sys.argv[1]), []
for number, task in enumerate(json.loads((folder / "tasks.json").read_text())):
    data = np.load(folder / f"{number}.npz")
    X, price = np.asfortranarray(data["X"]), task["price"]
    loss, ridge = compiled_clone(Logistic(2 * data["y"] - 1)), compiled_clone(L2norm(task["lam"]))
    BnbSolver(node_limit=3).solve(loss, ridge, X, price)  # compiles
    solver = BnbSolver(relative_gap=0.0, absolute_gap=task["distance"], time_limit=task["limit"])
    began = time.process_time()
    result = solver.solve(loss, ridge, X, price)
    seconds, size = time.process_time() - began, int(np.count_nonzero(result.x))
    answers.append(
        {
            "seconds": seconds,
            "proven": result.status.value == "optimal",
            "size": size,
            "objective": result.objective_value - price * size,
        }
    )
(folder / "answers.json").write_text(json.dumps(answers))
