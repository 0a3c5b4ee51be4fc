"""Proofs by a mixed-integer solver: one model, and a back end each for Gurobi and SCIP."""
