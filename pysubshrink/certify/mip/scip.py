"""Solve a program with SCIP."""

from typing import Any

import numpy as np

from pysubshrink.certify.mip.program import (
    TOLERANCE,
    Form,
    Outcome,
    Program,
    Run,
    named,
    package_of,
)

SETTINGS = {
    "limits/absgap": TOLERANCE,
    "misc/catchctrlc": False,  # SCIP's own handler prints
    "nlp/disable": True,  # the cuts need no nonlinear solver, and it overruns the time limit
    "constraints/nonlinear/tightenlpfeastol": False,  # the LP solver prints when it cannot
    "separating/aggregation/freq": -1,  # slow on dense rows, and its cuts do not help here
    "branching/pscost/priority": 100_000,  # strong branching is slower, and deaf to Ctrl-C
    "presolving/maxrestarts": 0,
    # Substituting the residuals out would turn a sum of squares into a dense quadratic.
    "presolving/donotaggr": True,
    "presolving/donotmultaggr": True,
}


class Scip:
    def __init__(self) -> None:
        self._api = api = package_of("scip", "pyscipopt")
        if not hasattr(api.Model, "free"):
            raise ImportError(
                f"{named('scip')} needs pyscipopt 6.2 or later, not {api.__version__}. Run "
                f"`pip install --upgrade pyscipopt`, or use {named('native')}."
            )

    def allows(self, variables: int) -> bool:
        return True

    def solve(self, program: Program, run: Run) -> Outcome:
        model = self._api.Model()
        model.hideOutput()
        model.setParams(SETTINGS)
        model.setHeuristics(self._api.SCIP_PARAMSETTING.FAST)
        x = [
            model.addVar(vtype="B" if binary else "C", lb=lower, ub=upper)
            for lower, upper, binary in zip(
                program.lower, program.upper, program.binary, strict=True
            )
        ]
        for form, sense, limit in program.constraints:
            if not run.seconds_left():
                return Outcome()
            left = self._expression(form, x)
            model.addCons(left == limit if sense == "=" else left <= limit)
        for switch, variable in program.switches:
            for sign in (1, -1):
                model.addConsIndicator(sign * x[variable] <= 0, x[switch], activeone=False)
        self._set_objective_and_start(model, program, x)
        model.setParams({"limits/gap": run.gap, "limits/time": min(run.seconds_left(), 1e20)})
        try:
            return self._optimise(model, x, run)
        finally:
            model.free()

    def _expression(self, form: Form, x: list[Any]) -> Any:
        linear = self._api.quicksum(a * x[i] for a, i in form.linear) + form.constant
        return linear + self._api.quicksum(a * x[i] * x[j] for a, i, j in form.products)

    def _set_objective_and_start(self, model: Any, program: Program, x: list[Any]) -> None:
        """SCIP takes only a linear objective, so each square in it gets a variable above it."""
        start = list(zip(x, program.start, strict=True))
        objective = self._expression(Form(program.objective.linear), x)
        for weight, i, j in program.objective.products:
            square = model.addVar()
            model.addCons(weight * x[i] * x[j] <= square)
            start.append((square, weight * program.start[i] * program.start[j]))
            objective += square
        model.setObjective(objective + program.objective.constant)
        # An indicator has a slack variable that only SCIP can fill in.
        solution = model.createPartialSol() if program.switches else model.createSol()
        for variable, value in start:
            model.setSolVal(solution, variable, value)
        model.addSol(solution)

    def _optimise(self, model: Any, x: list[Any], run: Run) -> Outcome:
        def watch(model: Any, event: Any) -> None:
            run.report(model.getDualbound())
            if not run.seconds_left():
                model.interruptSolve()

        events = self._api.SCIP_EVENTTYPE
        model.attachEventHandlerCallback(
            watch, [events.NODEFOCUSED, events.LPSOLVED, events.ROWADDEDLP]
        )
        try:
            model.optimize()
        except Exception as error:  # pyscipopt raises no narrower class
            if "SCIP" not in str(error):
                raise
            return Outcome()  # numerical trouble: nothing that it found is to be trusted
        if model.getStatus() == "infeasible":
            return Outcome(bound=np.inf)
        point = np.array([model.getVal(each) for each in x]) if model.getNSols() else None
        bound = model.getDualbound()
        return Outcome(point, -np.inf if model.isInfinity(abs(bound)) else bound)
