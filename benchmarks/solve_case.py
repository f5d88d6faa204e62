"""One measured solve; the harness runs it in a process of its own."""

import json
import resource
import sys

import scnd_lib


def main() -> None:
    case = json.loads(sys.argv[1])
    result = scnd_lib.solve(case.pop("input"), **case)
    kept = ("instance", "status", "cost", "lower_bound", "gap_pct", "seconds", "message", "trace")
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps({name: getattr(result, name) for name in kept} | {"peak_mb": peak_mb}))


if __name__ == "__main__":
    main()
