"""Time locagg beside its peers: ``python -m benchmarks.speed [SECTION ...] [--quick]``.

Run it on an idle machine. Everything has one BLAS thread.
"""

import argparse

from threadpoolctl import threadpool_limits

from ..common import hardware, markdown_table
from . import cluster, fits, growth, solvers

SECTIONS = {
    "tuned": fits.tuned,
    "hot-loop": fits.hot_loop,
    "threads": fits.threads,
    "evidence": fits.evidence,
    "solvers": solvers.solvers,
    "growth": growth.growth,
    "voxels": cluster.voxels,
}


def main() -> None:
    """Run the chosen sections and print their tables."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="toy sizes, to see that it runs")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    print(hardware())
    with threadpool_limits(1):
        for name in options.sections or SECTIONS:
            rows = list(SECTIONS[name](options.quick))
            table = markdown_table(list(rows[0]), [list(row.values()) for row in rows])
            print(f"\n## {name}\n\n{table}", flush=True)


if __name__ == "__main__":
    main()
