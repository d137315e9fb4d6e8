"""Means, deviations and rank-sum marks over the seeds, as the papers print them."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

from ...arrays import Floats

LEVEL = 0.05
#: Each indicator's title, and the factor that makes less better.
INDICATORS = {"igd": ("IGD", 1), "hypervolume": ("Hypervolume", -1)}


def summarize(runs: pd.DataFrame) -> pd.DataFrame:
    """One row per problem, algorithm and indicator, in the order of their first runs.

    ``mark`` compares an algorithm with the first one on that problem: ``+`` is significantly
    better, ``-`` significantly worse, and ``=`` neither.
    """
    rows = []
    for problem, on_problem in runs.groupby("problem", sort=False):
        groups = list(on_problem.groupby("algorithm", sort=False))
        estimated = str(on_problem["hypervolume_estimated"].iloc[0]) == "True"
        for indicator, (_, sign) in INDICATORS.items():
            samples = [group[indicator].to_numpy(dtype=float) for _, group in groups]
            for (label, _), values in zip(groups, samples, strict=True):
                first = values is samples[0]
                p_value, mark = (
                    (np.nan, "") if first else rank_sum(sign * values, sign * samples[0])
                )
                spread = len(values) > 1 and np.isfinite(values).all()
                rows.append(
                    {
                        "problem": problem,
                        "algorithm": label,
                        "indicator": indicator,
                        "seeds": len(values),
                        "mean": values.mean(),
                        "std": values.std(ddof=1) if spread else np.nan,
                        "median": np.median(values),
                        "p_value": p_value,
                        "mark": mark,
                        "estimated": estimated and indicator == "hypervolume",
                    }
                )
    return pd.DataFrame(rows)


def rank_sum(values: Floats, baseline: Floats) -> tuple[float, str]:
    """Wilcoxon's two-sided test, where less is better: the p-value and the mark of `values`."""
    if (values == baseline[0]).all() and (baseline == baseline[0]).all():
        return 1.0, "="
    test = mannwhitneyu(values, baseline)
    better = test.statistic < len(values) * len(baseline) / 2
    return float(test.pvalue), "=" if test.pvalue >= LEVEL else "+" if better else "-"


def as_markdown(summary: pd.DataFrame) -> str:
    """A table for each indicator, with a key below them."""
    labels = list(summary["algorithm"].unique())
    parts = []
    for indicator, (title, _) in INDICATORS.items():
        shown = summary[summary["indicator"] == indicator]
        rows = [
            [str(problem), *(cell(row) for _, row in group.iterrows())]
            for problem, group in shown.groupby("problem", sort=False)
        ]
        if len(labels) > 1:
            marks = [shown.loc[shown["algorithm"] == label, "mark"] for label in labels[1:]]
            rows.append(["+ / - / =", "", *map(tally, marks)])
        parts += [f"## {title}", markdown_table(["Problem", *labels], rows)]
    seeds = summary["seeds"].max()
    key = [f"Mean (standard deviation) over {seeds} seeds." if seeds > 1 else "One seed."]
    if len(labels) > 1:
        key.append(
            f"+ is better than {labels[0]}, - is worse and = is no different, "
            f"by Wilcoxon's rank-sum test at {LEVEL}, which needs at least 4 seeds."
        )
    if summary["estimated"].any():
        key.append("~ marks an estimate, made where there are over five objectives.")
    if np.isinf(summary["mean"]).any():
        key.append("IGD is inf where a run found no feasible design.")
    return "\n\n".join([*parts, "\n".join(key)]) + "\n"


def cell(row: pd.Series) -> str:
    """One row of the summary, such as ``3.70e-03 (2.8e-05) +``."""
    mean = format(row["mean"], ".2e" if row["indicator"] == "igd" else ".4f")
    deviation = "" if np.isnan(row["std"]) else f" ({row['std']:.1e})"
    return f"{'~' if row['estimated'] else ''}{mean}{deviation} {row['mark']}".rstrip()


def tally(marks: Iterable[str]) -> str:
    listed = list(marks)
    return " / ".join(str(listed.count(mark)) for mark in "+-=")


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A table whose columns line up in plain text too."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
