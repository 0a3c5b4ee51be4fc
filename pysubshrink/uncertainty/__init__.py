"""How far to trust a fit, learnt by fitting again on parts of its rows."""
