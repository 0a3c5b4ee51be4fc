"""Data to try the package on. Nothing is downloaded.

`load_*` gives real data and `simulate_*` gives simulated data, each as a data frame that is ready
for a formula. `example1` and `example2` are the paper's simulated designs, as arrays. A simulation
gives the same data every time, unless you change its `seed`.

| function | rows | response | family |
|---|---|---|---|
| `load_diabetes` | 442 | `y` | gaussian |
| `simulate_wide` | 100, with 1,000 columns | `y` | gaussian |
| `load_breast_cancer` | 569 | `diagnosis` | binomial |
| `simulate_claims` | 2,000 | `claims` | poisson |
| `load_doctor_visits` | 20,190 | `visits` | negative_binomial |
| `simulate_costs` | 500 | `cost` | gamma |
| `simulate_survival` | 400 | `time` and `status` | cox |
"""

from pysubshrink.datasets.paper import Simulation as Simulation  # released pickles look here
from pysubshrink.datasets.paper import example1, example2
from pysubshrink.datasets.real import load_breast_cancer, load_diabetes, load_doctor_visits
from pysubshrink.datasets.simulated import (
    simulate_claims,
    simulate_costs,
    simulate_survival,
    simulate_wide,
)

__all__ = [
    "example1",
    "example2",
    "load_breast_cancer",
    "load_diabetes",
    "load_doctor_visits",
    "simulate_claims",
    "simulate_costs",
    "simulate_survival",
    "simulate_wide",
]
