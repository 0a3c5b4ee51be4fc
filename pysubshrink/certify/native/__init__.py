"""Our own branch and bound for least squares. `race.py` runs its two trees."""
