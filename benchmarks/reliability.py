"""Reliability against brute-force sampling of the formulas, which uses none of the package's code.

python benchmarks/reliability.py estimate      # md.reliability after a search of 100 runs.
python benchmarks/reliability.py search        # Asked for 99% in 200 runs.
python benchmarks/reliability.py search --target 0.999 --runs 1000
python benchmarks/reliability.py nsga2         # What NSGA-II around sampling needs for the same.
python benchmarks/reliability.py openturns     # Single designs against OpenTURNS.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from reliability_problems import CASES, HELD_OUT, Case
from scipy import stats

import mopso_design as md

CACHE = Path(tempfile.gettempdir()) / "mopso-reliable-fronts"


def outputs(case: Case, x: np.ndarray, scores: np.ndarray | None) -> dict[str, Any]:
    """By design and build. Without scores, those of the nominal designs."""
    variables = case.problem.schema.variables
    values = {column.name: x[:, [i]] for i, column in enumerate(variables)}
    for i, each in enumerate(case.uncertain):
        u = np.zeros(1) if scores is None else scores[:, i]
        if each.distribution is not None:
            values[each.name] = each.distribution.ppf(stats.norm.cdf(u))
        else:
            values[each.name] = values[each.name] + u * (
                each.std or each.relative_std * values[each.name]
            )
    return case.function(values)


def excesses(case: Case, x: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """By design and build, the largest excess over a limit. A build holds if it is not above 0."""
    found, worst = outputs(case, x, scores), np.full((len(x), len(scores)), -np.inf)
    for c in case.problem.schema.constraints:
        for sign, limit in ((1, c.upper), (-1, c.lower)):
            if limit is not None:
                worst = np.maximum(worst, sign * (found[c.name] - limit) / (abs(limit) or 1))
    return worst


def true_reliability(case: Case, x: np.ndarray, count: int) -> np.ndarray:
    scores = np.random.default_rng(1).standard_normal((count, len(case.uncertain)))
    parts = np.array_split(x, -(-len(x) // 10))
    return np.concatenate([(excesses(case, part, scores) <= 0).mean(axis=1) for part in parts])


def nsga2(
    case: Case, target: float, n_samples: int, size: int, generations: int, seen: Any = None
) -> np.ndarray:
    """pymoo's NSGA-II, with the target's quantile of the worst excess as its constraint."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    schema = case.problem.schema
    unit = stats.qmc.Sobol(len(case.uncertain), seed=2).random(n_samples)
    scores, whole = stats.norm.ppf(unit), [c.kind == "integer" for c in schema.variables]

    class Sampled(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            nominal = outputs(case, x := np.where(whole, np.rint(x), x), None)
            out["F"] = np.hstack([nominal[c.name] for c in schema.objectives])
            out["G"] = np.quantile(excesses(case, x, scores), target, axis=1)
            fronts.append(out["F"][out["G"] <= 0])
            if seen is not None:
                seen(np.vstack(fronts))

    lower, upper = np.array([(c.lower, c.upper) for c in schema.variables]).T
    fronts: list[np.ndarray] = []
    problem = Sampled(
        n_var=len(lower), n_obj=len(schema.objectives), n_ieq_constr=1, xl=lower, xu=upper
    )
    minimize(problem, NSGA2(size), ("n_gen", generations), seed=1)
    return moocore.filter_dominated(np.vstack(fronts))


def true_front(name: str, target: float) -> np.ndarray:
    """The non-dominated ones of 12,000 designs, each judged by 2,048 or 8,192 builds."""
    CACHE.mkdir(exist_ok=True)
    if not (path := CACHE / f"{name}-{target}.npy").exists():
        np.save(path, nsga2(CASES[name](), target, 2048 if target <= 0.99 else 8192, 100, 120))
    return np.load(path)


def volume_ratio(f: np.ndarray, true: np.ndarray) -> float:
    low, span, corner = true.min(axis=0), np.ptp(true, axis=0), np.full(true.shape[1], 1.1)
    own, best = (
        moocore.hypervolume((g - low) / span, ref=corner) if len(g) else 0 for g in (f, true)
    )
    return float(own / best)


def estimate(name: str, seed: int, _: argparse.Namespace) -> str:
    case = CASES[name]()
    result = md.optimize(case.problem, max_evaluations=100, seed=seed, uncertain=case.uncertain)
    found = md.reliability(case.problem, result, case.uncertain, max_evaluations=60)
    true = true_reliability(case, result.x, 20_000)
    slack = 2 * np.sqrt(true * (1 - true) / 20_000)  # The truth's own error.
    covered = (found["lower"] <= true + slack) & (true - slack <= found["upper"])
    return (
        f"{len(true)} rows, error {np.abs(found['reliability'] - true).mean():.4f}, covered "
        f"{covered.mean():.0%}, width {(found['upper'] - found['lower']).mean():.3f}"
    )


def _searched(
    name: str, seed: int, given: argparse.Namespace
) -> tuple[md.Result, np.ndarray, float]:
    """The result, which rows truly fail at most twice as often as asked, and those rows' volume."""
    case = CASES[name]()
    result = md.optimize(
        case.problem, "auto", given.runs, seed, uncertain=case.uncertain, reliability=given.target
    )
    true = (
        true_reliability(case, result.x, round(200 / (1 - given.target)))
        if result.success
        else np.zeros(0)
    )
    holds = true >= 1 - 2 * (1 - given.target)
    return result, true, volume_ratio(result.f[holds], true_front(name, given.target))


def search(name: str, seed: int, given: argparse.Namespace) -> str:
    result, true, ratio = _searched(name, seed, given)
    holds = true >= 1 - 2 * (1 - given.target)
    return (
        f"{result.n_evaluations} runs, {len(true)} rows, {holds.mean():.0%} hold, least "
        f"{true.min(initial=1):.4f}, median {np.median(true):.4f}, hypervolume {ratio:.3f}"
    )


def against_nsga2(name: str, _: int, given: argparse.Namespace) -> str:
    """With only 128 builds for each design, and its designs all taken to be reliable."""
    true, ratios = true_front(name, given.target), []
    nsga2(CASES[name](), given.target, 128, 40, 100, lambda f: ratios.append(volume_ratio(f, true)))
    reached = np.flatnonzero(np.array(ratios) >= 0.95)
    return f"{(reached[0] + 1) * 40 * 128:,} runs for 95%" if len(reached) else "over 512,000 runs"


def against_openturns(name: str, seed: int, _: argparse.Namespace) -> str:
    """The design with the least first objective, by OpenTURNS's own sampling."""
    import openturns as ot

    case = CASES[name]()
    result = md.optimize(case.problem, max_evaluations=100, seed=seed, uncertain=case.uncertain)
    own = md.reliability(case.problem, result, case.uncertain, result.front_ids[:1]).iloc[0]
    width = len(case.uncertain)
    worst = ot.PythonFunction(
        width, 1, func_sample=lambda u: excesses(case, result.x[:1], np.array(u)).T
    )
    scores = ot.RandomVector(ot.Normal(width))
    event = ot.ThresholdEvent(ot.CompositeRandomVector(worst, scores), ot.LessOrEqual(), 0.0)
    sampling = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
    sampling.setBlockSize(10_000)
    sampling.setMaximumOuterSampling(10)
    sampling.setMaximumCoefficientOfVariation(0)
    sampling.run()
    theirs = sampling.getResult().getProbabilityEstimate()
    return f"{own.reliability:.4f} ({own.lower:.4f} to {own.upper:.4f}), OpenTURNS {theirs:.4f}"


def main() -> None:
    parts = {
        "estimate": estimate,
        "search": search,
        "nsga2": against_nsga2,
        "openturns": against_openturns,
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--problems", nargs="+", default=list(CASES), choices=CASES)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1])
    parser.add_argument("--target", type=float, default=0.99)
    parser.add_argument("--runs", type=int, default=200)
    given = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for seed in given.seeds:
        for name in given.problems:
            started, line = time.process_time(), parts[given.part](name, seed, given)
            label = name + " (held out)" * (name in HELD_OUT)
            print(
                f"{label}, seed {seed}: {line}; {time.process_time() - started:.0f} s", flush=True
            )


if __name__ == "__main__":
    main()
