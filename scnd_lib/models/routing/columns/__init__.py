"""A lower bound by branch and price over routes, for networks where routes are much of the cost."""
