"""Run the experiments of Hu & Allen (2015), and print our figures beside theirs.

Every fit is kept under --out, so a run that was interrupted goes on where it stopped.
"""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from locagg_core.errors import InputError
from locagg_core.study.uci import download_uci

from ..common import ROOT, data_folder, hardware
from .convergence import count_iterations
from .eeg import case_study
from .paths import compare_paths
from .plan import TABLES, Plan
from .simulated import paper_table, parts
from .store import Store
from .tables import LEGEND

SECTIONS: dict[str, Callable[[Plan], None]] = {
    **{table: partial(paper_table, table) for table in TABLES},
    "parts": parts,
    "eeg": case_study,
    "paths": compare_paths,
    "convergence": count_iterations,
}


def main(arguments: list[str] | None = None) -> None:
    """Run the sections that the command line names."""
    options = _parser().parse_args(arguments)
    plan = _plan(options)
    print(f"{hardware()}\n{LEGEND}")
    if plan.quick:
        print("A quick run of miniature problems: its figures say nothing about the paper's.")
    with threadpool_limits(1):
        for section in options.only:
            if plan.eeg or section != "eeg":
                SECTIONS[section](plan)
    if not plan.eeg:
        print("\nThe EEG study was left out. Give its folder with --eeg, or use --download.")
    if plan.store.outdated:
        print(
            f"\n{len(plan.store.outdated)} of these results were measured before the code last "
            "changed. Run again with --refresh to replace them."
        )


def _plan(options: argparse.Namespace) -> Plan:
    out = options.out / ("quick" if options.quick else "full")
    beside = data_folder() / "uci"
    eeg = download_uci() if options.download else options.eeg
    eeg = eeg or (beside if beside.is_dir() else None)
    sizes = {"replicates": 1, "headline_replicates": 1, "eeg_repeats": 1} if options.quick else {}
    if options.replicates:
        sizes |= {"replicates": options.replicates, "headline_replicates": options.replicates}
    store = Store(out, options.jobs, options.refresh)
    return Plan(store, eeg, options.figures or out, options.quick, **sizes)


def _parser() -> argparse.ArgumentParser:
    def at_least_two(text: str) -> int:
        if int(text) < 2:
            raise argparse.ArgumentTypeError("a standard error takes at least 2")
        return int(text)

    parser = argparse.ArgumentParser("python -m benchmarks.paper", description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS), help="sections to run")
    add("--quick", action="store_true", help="miniature problems, to show that it works")
    add("--jobs", type=int, default=1, help="processes; -1 for all cores")
    add("--replicates", type=at_least_two, help="of each setting; by default 20, and 50 at L = 100")
    add("--refresh", action="store_true", help="measure again what older code has measured")
    add("--out", type=Path, default=ROOT / "benchmarks" / "out" / "paper", help="keeps the results")
    add("--figures", type=Path, help="folder of the figures; by default with the results")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--eeg", type=Path, help="the UCI study; by default uci/ in $LOCAGG_TEST_DATA")
    add("--download", action="store_true", help="use the full UCI study (about 700 MB)")
    return parser


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(str(error))
