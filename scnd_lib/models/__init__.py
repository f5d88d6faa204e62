"""One package for each published model. None imports another."""
