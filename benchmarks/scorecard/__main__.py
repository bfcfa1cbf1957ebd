"""Score the twin: python -m benchmarks.scorecard

It exits with 1 if a score is worse than the committed one by more than its noise. See docs/evidence/scorecard.md.
"""

import argparse
import json
import os
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from benchmarks.scorecard import pages
from benchmarks.scorecard.comparison import Results, compared
from benchmarks.scorecard.parts import PARTS, scored, seeds
from benchmarks.scorecard.rules import RULES, switch_off


def arguments() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add(
        "--quick",
        action="store_true",
        help="the first few plants of each part: about a quarter of an hour on two cores",
    )
    add("--only", nargs="+", choices=PARTS, default=list(PARTS), metavar="PART", help=", ".join(PARTS))
    add("--without", nargs="+", choices=RULES, default=[], metavar="RULE", help=f"switch off {', '.join(RULES)}")
    add("--tuning", action="store_true", help="use the tuning seeds, which have no committed scores")
    add("--against", type=Path, default=pages.COMMITTED, metavar="FILE", help="compare with these scores")
    add("--out", type=Path, metavar="FILE", help="save the scores here, again after each plant")
    add("--commit", action="store_true", help="make these the committed scores, and renew the manual's figures")
    add("--workers", type=int, help="by default, one a core")
    return parser


def run(options: argparse.Namespace) -> Results:
    results: Results = {}
    jobs = [(part, seed) for part in options.only for seed in seeds(part, quick=options.quick, tuning=options.tuning)]
    for part in (part for part in options.only if not seeds(part)):
        print(f"{part} is left out: the recordings are not beside this checkout")
    with ProcessPoolExecutor(options.workers, initializer=switch_off, initargs=(options.without,)) as pool:
        running = {pool.submit(scored, *job): job for job in jobs}
        for done, future in enumerate(as_completed(running), 1):
            part, seed = running[future]
            if error := future.exception():
                pool.shutdown(cancel_futures=True)
                raise RuntimeError(f"{part} failed on seed {seed}") from error
            results.setdefault(part, {}).update(future.result())
            print(f"\r{done} of {len(jobs)} plants", end="\n" * (done == len(jobs)), file=sys.stderr, flush=True)
            if options.out:
                pages.write(options.out, results)
    return {part: results[part] for part in options.only if part in results}


def main(given: list[str] | None = None) -> int:
    options = (parser := arguments()).parse_args(given)
    if options.commit and (options.quick or options.tuning or options.without):
        parser.error("--commit takes whole parts on the reporting seeds, with every rule on")
    committed = json.loads(options.against.read_text(encoding="utf-8"))
    results = run(options)
    print(*(f"{part}\n\n{pages.table(part, samples)}\n" for part, samples in results.items()), sep="\n")
    verdicts = list(compared(committed, results))
    for each in verdicts:
        if each.is_worse or -each.loss > each.noise:
            change = f"from {each.before:.3g} to {each.after:.3g}, where the noise is {each.noise:.2g}"
            print(f"{'WORSE ' if each.is_worse else 'better'} {each.part}: {each.headline.label} went {change}")
    worse = sum(each.is_worse for each in verdicts)
    print(f"{worse} of {len(verdicts)} scores are worse than those of {options.against.name}")
    if options.commit:
        pages.commit(results)
    return int(worse > 0)


if __name__ == "__main__":
    sys.exit(main())
