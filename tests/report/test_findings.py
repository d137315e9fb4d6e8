"""Every finding on varied studies, against a plain recomputation from the history."""

import json
import math
import re
from collections import Counter
from itertools import product

import moocore
import numpy as np
import pytest

import mopso_design as md
from mopso_design.report.printout import assessment
from mopso_design.report.runs import findings_of

KINDS = ("small", "failing", "unfinished", "infeasible", "mixed", "compared")
SIGNS = {"mass": 1, "stiffness": -1}


def outputs(design):
    t, ribs = design["t"], design.get("ribs", 2)
    density = 2.0 if design.get("metal") == "steel" else 1.0
    return {
        "mass": density * t + design["u"] + 0.1 * ribs,
        "stiffness": density**0.8 * t**0.5 * (1 + 0.05 * ribs),
        "stress": 300 / t,
        "gap": design["u"] - 0.05,
    }


def study(kind, rng):
    """The result, its constraints as (lower, upper), its budget and the pending designs."""
    variables = [md.Real("t", 1, 4, units="mm"), md.Real("u", 0, 1)]
    if kind == "mixed":
        variables += [md.Integer("ribs", 1, 5), md.Choice("metal", ["alloy", "steel", "brass"])]
    stress = 50 if kind == "infeasible" else int(rng.choice([150, 200]))
    limits = {"stress": (None, stress), "gap": (0, None)}
    problem = md.DesignProblem(
        None,
        variables,
        [md.Minimize("mass", units="kg"), md.Maximize("stiffness")],
        [md.Constraint(name, lower=low, upper=high) for name, (low, high) in limits.items()],
    )
    count = int(rng.integers(1, 9) if kind == "small" else rng.integers(20, 70))
    budget, n_pending = (200, int(rng.integers(1, 7))) if kind == "unfinished" else (count, 0)
    fails_above = rng.uniform(2.2, 3.4) if kind in ("failing", "unfinished") else math.inf
    running = md.Study(problem, "auto", budget, int(rng.integers(1000)), surrogate=False)
    for size in filter(None, (count // 2, count - count // 2)):
        for id_, design in running.ask(size).to_dict("index").items():
            if design["t"] > fails_above:
                running.fail(id_, f"exit code {rng.choice([2, 137])} after {rng.random():.3f} s")
            else:
                running.tell(id_, outputs(design))
    pending = running.ask(n_pending) if n_pending else running.pending
    return running.result, limits, budget, pending


def points(frame):
    """The objectives of each row, to minimise, by id."""
    return {id_: [row[n] * s for n, s in SIGNS.items()] for id_, row in frame.iterrows()}


def beats(a, b):
    return all(p <= q for p, q in zip(a, b, strict=True)) and a != b


def clearly_beats(a, b, spans):
    sizes = [min(abs(value), span) for value, span in zip(b, spans, strict=True)]
    return beats(a, b) and any(q - p > 0.01 * size for p, q, size in zip(a, b, sizes, strict=True))


def spans_of(front):
    return [max(values) - min(values) or abs(values[0]) for values in zip(*front, strict=True)]


def is_met(value, limit):
    return (limit[0] is None or value >= limit[0]) and (limit[1] is None or value <= limit[1])


def check_progress(found, result, budget, pending):
    history = result.history
    assert found["state"] == ("in progress" if len(history) < budget else "finished")
    assert (found["budget"], found["n_designs"]) == (budget, len(history))
    assert found["n_failed"] == history["failed"].sum()
    assert found["n_front"] == history["on_front"].sum()
    assert found["n_other_feasible"] == (history["feasible"] & ~history["on_front"]).sum()
    assert found["n_infeasible"] == (~history["feasible"] & ~history["failed"]).sum()
    assert found["n_pending"] == len(pending)
    assert {each["id"]: each["variables"] for each in found["pending"]} == pending.to_dict("index")


def check_failures(found, history):
    failed = history[history["failed"]]
    codes = Counter(re.search(r"code (\d+)", message)[1] for message in failed["message"])
    assert {re.search(r"code (\d+)", c["message"])[1]: c["count"] for c in found["causes"]} == codes
    assert found["n_last"] == len(re.search("x*$", "".join(".x"[f] for f in history["failed"]))[0])
    if min(len(failed), len(history) - len(failed)) >= 4:
        (region,) = found["regions"]
        assert (region["column"], region["low"], region["high"]) == ("t", failed["t"].min(), None)
        assert (region["n_inside"], region["n_failed_inside"]) == (len(failed), len(failed))
        assert (region["n_outside"], region["n_failed_outside"]) == (len(history) - len(failed), 0)


def check_blocking(found, history, limits):
    ran = history[~history["failed"]]
    shares = {n: np.mean([not is_met(v, limit) for v in ran[n]]) for n, limit in limits.items()}
    assert {row["column"]: row["share_broken"] for row in found} == pytest.approx(
        {name: share for name, share in shares.items() if share}
    )
    for row in (row for row in found if row["share_broken"] == 1):
        values = ran[row["column"]]
        assert row["nearest"] == (values.min() if row["column"] == "stress" else values.max())


def relative_margin(history, limits, name, value):
    if name == "stress":
        return 1 - value / limits[name][1]
    return value / history[~history["failed"]][name].head(32).abs().median()


def check_answer(found, history, limits, front):
    best, spans = np.min(front, axis=0), spans_of(front)
    row = history.loc[found["id"]]
    shortfalls = (points(history)[found["id"]] - best) / spans
    assert max(shortfalls) == pytest.approx(min(max((point - best) / spans) for point in front))
    assert [each["shortfall"] for each in found["objectives"]] == pytest.approx(shortfalls)
    for each in (*found["objectives"], *found["variables"], *found["constraints"]):
        assert each["value"] == row[each["column"]]
    margins = {name: relative_margin(history, limits, name, row[name]) for name in limits}
    assert [each["column"] for each in found["constraints"]] == sorted(margins, key=margins.get)
    for each in found["constraints"]:
        assert each["margin"] == pytest.approx(margins[each["column"]])
        assert each["is_at_limit"] == (margins[each["column"]] <= 0.01)


def check_constraints(found, history, limits):
    table = history[history["on_front"]]
    for each in found:
        name, (other,) = each["column"], set(limits) - {each["column"]}
        margins = relative_margin(history, limits, name, table[name])
        assert each["n_at_limit"] == (margins <= 0.01).sum()
        assert each["nearest"] == table[name][margins.idxmin()]
        if extent := each["extent"]:
            values = table[extent["column"]][margins <= 0.01]
            assert (extent["low"], extent["high"]) == (values.min(), values.max())
        allowed = history[[is_met(value, limits[other]) for value in history[other]]]
        rivals = points(allowed[~allowed["failed"]])
        unbeaten = [i for i, a in rivals.items() if not any(beats(b, a) for b in rivals.values())]
        assert each["n_kept_off"] == (~history["feasible"][unbeaten]).sum()


def check_variables(found, table):
    for each in found:
        values = table[each["column"]]
        assert each["is_constant"] == (values.nunique() == 1)
        if each["column"] == "metal" or each["is_constant"]:
            assert each["follows"] is None
            continue
        ranks = [values.corr(table[name], method="spearman") for name in SIGNS]
        strongest = max(map(abs, ranks))
        assert abs(each["correlation"]) == pytest.approx(strongest)
        if abs(strongest - 0.8) > 1e-9:
            is_clear = strongest > 0.8 and round(strongest**2 * (len(table) - 1), 6) >= 4
            assert (each["follows"] is not None) == is_clear
        if each["column"] == "t":
            assert (values == 4).sum() <= each["n_at_upper"] <= (values >= 3.97).sum()


def check_last_quarter(found, history, is_finished, scale):
    early = history.head(math.ceil(0.75 * len(history)))
    late = history.tail(len(history) - len(early))
    assert (found["n_designs"], found["n_failed"]) == (len(late), late["failed"].sum())
    if not is_finished or (~late["failed"]).sum() < 10:
        assert found["gain"] is None
        return

    def volume(rows):
        f = np.reshape(list(points(rows[rows["feasible"]]).values()), (-1, 2))
        scaled = (f - np.min(scale, axis=0)) / spans_of(scale)
        return moocore.hypervolume(scaled, ref=[1.1, 1.1]) if len(f) else 0

    assert found["gain"] == pytest.approx(1 - volume(early) / volume(history), abs=1e-9)


def check_against_reference(found, design, front, reference):
    for index, gap in enumerate(found["gaps"]):
        rivals = [point[index] for point in reference if point[1 - index] <= design[1 - index]]
        proven = pytest.approx(design[index] - min(rivals), abs=1e-3) if rivals else None
        assert gap["proven"] == proven
    spans = spans_of(reference)
    beaten = [any(clearly_beats(a, b, spans) for a in reference) for b in front]
    assert found["n_beaten"] == sum(beaten)


def check_verdict(found, fronts, joint):
    spans, leads = spans_of(joint), {lead["run"]: lead for lead in found["leads"]}
    for run, other in (found["runs"], found["runs"][::-1]):
        beaten = [b for b in fronts[other] if any(clearly_beats(a, b, spans) for a in fronts[run])]
        lead = leads.get(run, {"n_beaten": 0, "where": [], "further": []})
        assert lead["n_beaten"] == len(beaten)
        ends = [end for extent in lead["where"] for end in (extent["low"], extent["high"])]
        assert set(ends) <= {mass for mass, _ in beaten}
        assert all(any(e["low"] <= m <= e["high"] for e in lead["where"]) for m, _ in beaten)
        ours, theirs = (np.min(fronts[name], axis=0) for name in (run, other))
        is_further = theirs - ours > 0.01 * np.minimum(np.abs(ours), spans)
        assert lead["further"] == [n for n, yes in zip(SIGNS, is_further, strict=True) if yes]
    assert found["better"] == (next(iter(leads)) if len(leads) == 1 else None)


@pytest.mark.parametrize(("kind", "seed"), list(product(KINDS, range(4))))
def test_each_finding_follows_from_the_history(kind, seed):
    rng = np.random.default_rng([KINDS.index(kind), seed])
    studies = {name: study(kind, rng) for name in ("AB" if kind == "compared" else "A")}
    t = np.linspace(1.5, 4, 12)
    reference = np.column_stack([t + 0.25, 1.1 * t**0.5]) if seed % 2 else None
    findings = findings_of({name: each[0] for name, each in studies.items()}, reference, None)
    found = json.loads(json.dumps(findings.to_json(), allow_nan=False))
    assert not re.search(r"\b(nan|None|settled)\b", assessment(findings))

    for name, (result, _, budget, pending) in studies.items():
        check_progress(found["progress"][name], result, budget, pending)
        assert (name in found["failures"]) == result.history["failed"].any()
        if name in found["failures"]:
            check_failures(found["failures"][name], result.history)
    are_alike = len({str(limits) for _, limits, *_ in studies.values()}) == 1
    assert [each["name"] for each in found["differences"]] == ([] if are_alike else ["stress"])

    fronts = {name: list(points(each[0].table).values()) for name, each in studies.items()}
    everything = [point for front in fronts.values() for point in front]
    joint = [a for a in everything if not any(beats(b, a) for b in everything)]
    result, limits, budget, _ = studies[found["answer"]["run"] if joint else "A"]
    history = result.history
    if not joint:
        assert found["answer"] is found["last_quarter"] is found["against_reference"] is None
        check_blocking(found["blocking"], history, limits)
        return
    check_answer(found["answer"], history, limits, joint)
    check_constraints(found["constraints"], history, limits)
    check_variables(found["variables"], result.table)
    target = None if reference is None else (reference * [1, -1]).tolist()
    check_last_quarter(found["last_quarter"], history, len(history) == budget, target or joint)
    if target:
        design, front = points(history)[found["answer"]["id"]], fronts[found["answer"]["run"]]
        check_against_reference(found["against_reference"], design, front, target)
    assert len(found["verdicts"]) == len(studies) - 1
    for verdict in found["verdicts"]:
        check_verdict(verdict, fronts, joint)
