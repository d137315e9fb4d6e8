"""Opening a study's ledger: new, or from a stored run that is checked to be of the same problem."""

from dataclasses import replace
from functools import cache
from importlib.metadata import version
from platform import python_version
from typing import Any
from uuid import uuid4

import numpy as np

from .. import __version__
from ..arrays import Floats
from ..data.estimates import State
from ..data.log import RunLog
from ..data.solves import plain
from ..errors import InputError, StorageError, check_name, warn
from ..inputs.given import tidied
from ..inputs.initial import initial_designs, warn_of_broken_rules
from ..problem.design_problem import DesignProblem
from ..problem.schema import Schema
from ..storage.run_file import StoredRun
from ..storage.store import RunStore
from .ledger import Ledger
from .options import Options, Scope
from .problems import has_code
from .settings import missed, settled, storable
from .solves.linear import planes_without_a_run, region_with

#: A stored run is continued only by work of its own kind.
_KINDS = {
    Scope.REFERENCE: "reference front",
    Scope.REFINE: "refinement",
    Scope.CONFIRM: "confirmation",
    Scope.EXPERIMENT: "list of designs",
}
#: Jobs that finish together each open a `Study` for a moment, and take turns.
_WAIT_SECONDS = 30.0


def open_ledger(
    problem: DesignProblem,
    options: Options,
    reserved: int = 0,
    hints: Floats | None = None,
    log: RunLog | None = None,
    kind: str | None = None,
) -> Ledger:
    """The ledger of a new or a stored run. Nothing is written until it is saved.

    Args:
        reserved: Runs of the budget that are kept back for the caller.
        hints: Designs that may be allowed, for a region that is too small to be found otherwise.
        log: The runs that a new ledger starts with.
        kind: What the stored run is, if the options' scope does not say.
    """
    schema = problem.schema
    if not schema.objectives and options.scope is not Scope.EXPERIMENT:
        raise InputError(
            "The problem has no objectives. Declare one with Minimize or Maximize, or in OpenMDAO "
            "with add_objective. Only sample and evaluate need none."
        )
    if not len(problem.region.cube.free):
        raise InputError("Every variable has equal bounds. Widen the bounds of at least one.")
    region = region_with(problem.region, planes_without_a_run(problem))
    initial = tidied(initial_designs(options.initial, schema), problem)
    if len(region.rules):  # An empty region is refused before anything is stored.
        region.explore(np.vstack([x for x in (problem.baseline, initial, hints) if x is not None]))
        warn_of_broken_rules(initial, region)
    _trusting(schema, options)
    if log is None:
        log = RunLog(len(schema.variables), len(schema.responses))
    meta: dict[str, Any] = {
        "kind": kind or _KINDS.get(options.scope, "search"),
        "key": uuid4().hex,
        "search_start": log.size,
        "baseline": None if problem.baseline is None else plain(problem.baseline),
        "initial": [],
        "status": "unfinished",
        "front": None,
    }
    wait = _WAIT_SECONDS if options.scope is Scope.STUDY else 0.0
    store = None if options.run_dir is None else RunStore(options.run_dir, wait)
    try:
        if store is not None and store.stored is not None:
            _check_continuable(store, store.stored, problem, options, meta["kind"])
            log, meta = store.stored.log, meta | store.stored.meta
            options = settled(options.given, options.scope, meta)  # Now that no one can write.
            if not has_code(problem):  # It only records results, and leaves the settings alone.
                return Ledger(store.stored.schema, region, options, log, meta, store)
            _warn_of_missed_options(options, store.stored)
        elif meta["kind"] == "search":
            region.advise_on_scales()
        schema = _trusting(schema, options)
        if meta["kind"] == "search":
            meta |= _on_tolerances(problem, options, meta, log)
        if "initial" in options.given:
            meta["initial"] = plain(initial)
        seed = (
            int(np.random.default_rng().integers(2**32)) if options.seed is None else options.seed
        )
        meta |= {"seed": seed, "options": storable(options, meta), "problem": schema.to_json()}
        return Ledger(
            schema, region, options, log, meta | {"versions": versions()}, store, reserved
        )
    except BaseException:
        if store is not None:
            store.close()
        raise


def initial_of(ledger: Ledger) -> Floats:
    """The user's initial designs, as they were given."""
    return np.array(ledger.meta["initial"], dtype=float).reshape(-1, len(ledger.schema.variables))


def given_designs(ledger: Ledger) -> Floats:
    """The model's own design, if it has one, and then the initial ones, each made allowed."""
    x, baseline = initial_of(ledger), ledger.meta["baseline"]
    return ledger.region.admitted(
        x if baseline is None else np.vstack([np.array(baseline, float), x])
    )


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "openmdao", "moocore", "numba")}
    return {"mopso-design": __version__, "python": python_version(), **libraries}


def _on_tolerances(
    problem: DesignProblem, options: Options, meta: dict[str, Any], log: RunLog
) -> dict[str, Any]:
    """The notes on the uncertain inputs: those that are given, or else the stored ones."""
    notes: dict[str, Any] = {}
    if options.uncertain:
        from ..tolerances.inputs import Tolerances

        notes = Tolerances.declared(problem, options.uncertain).notes()
    elif "uncertain" in options.given and meta.get("uncertain"):
        notes = {"uncertain": None, "nominal_inputs": None}
    uncertain = (meta | notes).get("uncertain")
    if options.reliability and not uncertain:
        raise InputError("reliability needs uncertain=, such as [md.Uncertain('t', std=0.03)].")
    then = meta.get("uncertain"), meta.get("options", {}).get("reliability")
    if options.reliability and then != (uncertain, options.reliability):
        notes["reliable_start"] = log.size  # Another question gets a search of its own.
    return notes


def _trusting(schema: Schema, options: Options) -> Schema:
    """The schema with the columns that `trust_outputs` names. An array's name covers it all."""
    names = {c.name: c.name.partition("[")[0] for c in schema.responses[: schema.n_judged]}
    for name in options.trust_outputs:
        check_name("output in trust_outputs", name, dict.fromkeys([*names.values(), *names]))
    trusted = [name for name, array in names.items() if {name, array} & {*options.trust_outputs}]
    return replace(schema, trusted=tuple(trusted))


def _check_continuable(
    store: RunStore, stored: StoredRun, problem: DesignProblem, options: Options, kind: str
) -> None:
    if not options.resume:
        raise StorageError(
            f"{store.path} already holds a run. Continue it with resume=True (--resume), "
            "or choose another directory."
        )
    if stored.schema != problem.schema:
        raise StorageError(
            f"{store.path} holds a run of another problem: "
            f"{stored.schema.difference(problem.schema)}. Choose another directory, and pass "
            "the stored run as known= if its results still hold, or else as initial=."
        )
    if stored.meta["kind"] != kind:
        raise StorageError(
            f"{store.path} holds a {stored.meta['kind']}, not a {kind}. Choose another directory."
        )
    check_rules_unchanged(problem, stored.log, f"{store.path} was written")


def check_rules_unchanged(problem: DesignProblem, log: RunLog, since: str) -> None:
    """Refuse to go on if the user's functions now judge the logged designs differently."""
    schema, region = problem.schema, problem.region
    if region.is_whole:
        return
    ids = np.flatnonzero(log.state[: log.size] != State.ABSENT)
    x, then = log.x[ids], log.y[ids][:, schema.explicit]
    is_same = np.isclose(region.explicit_values(x), then, rtol=1e-6, atol=1e-12) | np.isnan(then)
    changed = np.hstack([np.isnan(region.deactivated(x)) != np.isnan(x), ~is_same])
    for row, column in np.argwhere(changed)[:1]:
        titles = [f"active_if of {variable.name!r}" for variable in schema.variables]
        titles += [f"function of {schema.responses[i].name!r}" for i in schema.explicit]
        raise StorageError(
            f"The {titles[column]} has changed since {since}, as design {ids[row]} shows. "
            "Start a new run, and pass the earlier one as known=."
        )


def _warn_of_missed_options(options: Options, stored: StoredRun) -> None:
    names = missed(options, stored.meta)
    if stored.meta["status"] == "callback":  # To go on, it is natural to leave that one out.
        names = [name for name in names if name != "callback"]
    is_forgotten = "case_dir" not in {**stored.meta["options"], **options.given}  # By format 2.
    if is_forgotten and stored.log.folders and options.scope in Scope.MODEL_RUNS:
        names.append("case_dir")
    if names:
        warn(
            f"The stored run used {' and '.join(sorted(names))}, which could not be stored, so "
            f"this run does not use that. Give {min(names)}= again, or {min(names)}=None to "
            "confirm."
        )
