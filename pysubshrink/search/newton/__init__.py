"""The search for logistic, count, gamma and Cox losses, and for any loss under constraints."""
