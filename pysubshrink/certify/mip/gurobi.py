"""Solve a program with Gurobi."""

from typing import Any

import numpy as np

from pysubshrink.certify.mip.program import (
    TOLERANCE,
    Form,
    LicenceError,
    Outcome,
    Program,
    Run,
    named,
    package_of,
    products,
)

SETTINGS = {"OutputFlag": 0, "Threads": 1, "MIPGapAbs": TOLERANCE, "IntFeasTol": 1e-7}


class Gurobi:
    """All its models share one environment, and so one use of the licence, until `close`."""

    def __init__(self) -> None:
        self._api = package_of("gurobi", "gurobipy")
        self._env: Any = None

    def close(self) -> None:
        if self._env is not None:
            self._env.dispose()
            self._env = None

    def _environment(self) -> Any:
        if self._env is None:
            try:
                self._env = self._api.Env(params=SETTINGS)
            except self._api.GurobiError as error:
                raise RuntimeError(
                    f"Gurobi could not start, and says: {str(error).rstrip('.')}. Check or renew "
                    "its licence. The one that comes with gurobipy expires, and `pip install "
                    f"--upgrade gurobipy` brings a new one. Or use {named('native')}, which needs "
                    "none."
                ) from error
        return self._env

    def allows(self, variables: int) -> bool:
        """Gurobi does not tell a licence's limit, so try a trivial model of this size."""
        program = Program()
        x = program.variables(np.zeros(variables))
        program.objective = products(1.0, x, x)
        try:
            self.solve(program, Run(1.0, lambda: 1.0, lambda bound: None))
        except LicenceError:
            return False
        return True

    def solve(self, program: Program, run: Run) -> Outcome:
        api = self._api
        with api.Model(env=self._environment()) as model:
            kinds = ["B" if binary else "C" for binary in program.binary]
            added = model.addMVar(len(kinds), program.lower, program.upper, vtype=kinds)
            added.Start = program.start
            x = added.tolist()
            for form, sense, limit in program.constraints:
                if not run.seconds_left():
                    return Outcome()
                add = model.addQConstr if form.products else model.addLConstr
                add(self._expression(form, x), sense, limit)
            for switch, variable in program.switches:
                model.addGenConstrIndicator(x[switch], False, x[variable] == 0)
            model.setObjective(self._expression(program.objective, x))
            model.Params.MIPGap = run.gap
            model.Params.TimeLimit = run.seconds_left()
            try:
                return self._optimise(model, x, run)
            except api.GurobiError as error:
                if error.errno == api.GRB.Error.SIZE_LIMIT_EXCEEDED:
                    raise LicenceError(len(x)) from None
                if error.errno in (api.GRB.Error.NUMERIC, api.GRB.Error.Q_NOT_PSD):
                    return Outcome()
                raise

    def _expression(self, form: Form, x: list[Any]) -> Any:
        linear = self._api.LinExpr([(a, x[i]) for a, i in form.linear]) + form.constant
        if not form.products:
            return linear
        weights, left, right = zip(*form.products, strict=True)
        quadratic = self._api.QuadExpr(linear)
        quadratic.addTerms(weights, [x[i] for i in left], [x[j] for j in right])
        return quadratic

    def _optimise(self, model: Any, x: list[Any], run: Run) -> Outcome:
        codes = self._api.GRB

        def watch(model: Any, where: int) -> None:
            if where == codes.Callback.MIP:
                run.report(model.cbGet(codes.Callback.MIP_OBJBND))
            if not run.seconds_left():
                model.terminate()

        model.optimize(watch)
        if model.Status in (codes.INFEASIBLE, codes.INF_OR_UNBD):
            return Outcome(bound=np.inf)
        point = np.array(model.getAttr("X", x)) if model.SolCount else None
        sound = model.Status in (codes.OPTIMAL, codes.TIME_LIMIT, codes.INTERRUPTED)
        bound = getattr(model, "ObjBound", -np.inf) if sound else -np.inf
        return Outcome(point, bound, model.Status == codes.INTERRUPTED and run.seconds_left() > 0)
