"""Great Expectations suites, built from the tables' declarations, and their findings."""

import os

# Read on import. A user's own value is left alone.
os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
os.environ.setdefault("DO_NOT_TRACK", "1")
