"""A surrogate of finished runs, for asking "what if" without running the model."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .analysis.choice import compromise_id
from .analysis.response_surface import ResponseSurface
from .analysis.responses import central_design, leading
from .analysis.training_data import Names, training_data
from .arrays import Floats
from .data.result import Result, design_frame
from .errors import InputError, check_flag, check_name, warn
from .inputs.given import loaded
from .inputs.listed import listed_designs
from .report.wording import counted, listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DESIGNS, _SOBOL_SAMPLES, _MOST_DRAWN = 1000, 4096, 6


def fit_surrogate(
    source: Any, *, variables: Names = None, outputs: Names = None
) -> FittedSurrogate:
    """Fit a Gaussian process to each output of finished runs, and test it by cross-validation.

    Failed runs are left out, and infeasible ones count. Of more than 1,000 designs, the 1,000 that
    lie furthest apart are used. A warning names each output that cannot be predicted.

    Parameters
    ----------
    source : Result, the directory of a stored run, a table file or a DataFrame
        The runs to learn from.
    variables : names, optional
        For a table, the columns that are its inputs. By default, those that are not outputs.
    outputs : names, optional
        The outputs to model. By default, all that are numbers.

    Returns
    -------
    FittedSurrogate
        With `predict`, `validation`, `sensitivities`, `plot_curves` and `plot_contours`.

    Examples
    --------
    >>> problem = md.DesignProblem.from_arrays(lambda x: [x[0], (1 - x[0]) ** 2], [0], [1])
    >>> surrogate = md.fit_surrogate(md.sample(problem, 20, seed=1))
    >>> mean, std = surrogate.predict({"x[0]": 0.5}, return_std=True)
    >>> mean["f[1]"].round(2).to_list()
    [0.25]
    """
    source = loaded(source)
    schema, estimates, indices = training_data(source, variables, outputs)
    surface = ResponseSurface(schema, estimates, indices, _MOST_DESIGNS)
    if not surface.models:
        raise InputError(
            f"A surrogate of these variables needs at least {surface.fewest} different designs "
            f"with results, and there are {len(surface.x)}. Run more, as with sample()."
        )
    modelled = {model.column.name for model in surface.models}
    if lacking := [repr(n) for i in indices if (n := schema.responses[i].name) not in modelled]:
        warn(f"Too few designs have a value of {listed(lacking)}, so the surrogate leaves it out.")
    surrogate = FittedSurrogate(surface, source if isinstance(source, Result) else None)
    surrogate._warn_of_poor_fits()
    return surrogate


class FittedSurrogate:
    """What `fit_surrogate` returns. All that it gives are predictions, and never model runs."""

    def __init__(self, surface: ResponseSurface, result: Result | None) -> None:
        self._surface, self._result = surface, result
        self._variables = [column.name for column in surface.schema.variables]
        self._outputs = [model.column.name for model in surface.models]

    def predict(self, designs: Any, return_std: bool = False) -> Any:
        """The expected outputs in their own units: a DataFrame with a row for each design.

        A warning names the designs that lie outside the runs, or beside a run that failed.

        Parameters
        ----------
        designs : DataFrame, table file, Result, dict, dicts, or rows of an array
            The designs. A DataFrame keeps its index.
        return_std : bool
            Also return the standard errors. About 95% of true values lie within 1.96 of them.
        """
        check_flag("return_std", return_std)
        x = self._checked(designs)
        rows = designs.table if isinstance(designs, Result) else designs
        has_index = isinstance(rows, pd.DataFrame) and len(rows) == len(x)
        index = rows.index if has_index else None
        mean, std = (pd.DataFrame(v, index, self._outputs) for v in self._surface.predict(x))
        return (mean, std) if return_std else mean

    @property
    def validation(self) -> pd.DataFrame:
        """How well each output was predicted in designs that were left out of the fit.

        ``rmse`` is the root mean square error in the output's units, and ``r2`` the share of its
        variance that is explained. ``coverage`` is the share of values within 1.96 standard errors.
        """
        names = {
            "rmse": "rmse",
            "r2": "r2",
            "coverage": "coverage",
            "predictable": "is_predictable",
        }
        models = self._surface.models
        columns = {label: [getattr(m, name) for m in models] for label, name in names.items()}
        columns["designs"] = [len(model.values) for model in models]
        return pd.DataFrame(columns, pd.Index(self._outputs, name="output"))

    def sensitivities(self) -> pd.DataFrame:
        """Total Sobol indices: a row for each variable, and a column for each output.

        An index is the share of the output's variance in which the variable takes part, when all
        variables are spread evenly over the ranges of the runs. With interactions, a column adds
        up to more than 1. The column of an output that is not predictable is NaN.
        """
        if dependent := [repr(self._variables[i]) for i in self._surface.dependent]:
            warn(
                f"In these runs, {listed(dependent)} changes together with other variables, so "
                "their effects cannot be told apart. Use a sample. If such a column is an output, "
                "leave it out of variables=."
            )
        index = pd.Index(self._variables, name="variable")
        return pd.DataFrame(self._indices, index, self._outputs, copy=True)

    def plot_curves(
        self, design: Any = None, *, variables: Names = None, outputs: Names = None
    ) -> Figure:
        """Each output against each variable through one design, with 95% bands and the limits.

        Parameters
        ----------
        design : id, row or dict, optional
            By default the result's compromise, or else the run nearest to the centre.
        variables, outputs : names, optional
            By default, the six variables that matter most and the first six outputs that vary.
        """
        from .report.response_figures import curves_figure

        x = self._design(design)
        chosen = self._chosen_variables(variables, x)
        chosen = sorted(chosen[:_MOST_DRAWN]) if variables is None else chosen
        return curves_figure(self._surface, x, chosen, self._chosen_outputs(outputs))

    def plot_contours(
        self, design: Any = None, *, variables: Names = None, outputs: Names = None
    ) -> Figure:
        """Each output over two variables through one design, hatched where a limit is broken.

        The arguments are those of `plot_curves`. By default, the two variables that matter most.
        """
        from .report.response_figures import contours_figure

        x, columns = self._design(design), self._surface.schema.variables
        chosen = self._chosen_variables(variables, x)
        pair = [index for index in chosen if columns[index].kind != "choice"][:2]
        if len(set(pair)) != 2 or (variables is not None and pair != chosen):
            raise InputError(
                "Contours need two variables that are numbers. Name two, or use plot_curves."
            )
        return contours_figure(self._surface, x, pair, self._chosen_outputs(outputs))

    def labelled_predictions(self, designs: Any) -> pd.DataFrame:
        """The designs with their predictions, in columns that no reader takes for results."""
        x, schema = self._checked(designs), self._surface.schema
        frame = design_frame(schema, np.arange(len(x)), x)
        frame.attrs = {"units": dict(schema.units)}
        for name, mean, std in zip(
            self._outputs, *np.transpose(self._surface.predict(x), (0, 2, 1)), strict=True
        ):
            for label, values in ((f"predicted {name}", mean), (f"std error of {name}", std)):
                frame[label] = values
                frame.attrs["units"] |= {label: schema.units[name]} if name in schema.units else {}
        return frame

    def __repr__(self) -> str:
        return (
            f"<Surrogate of {listed(self._outputs)}, by {listed(self._variables)}, "
            f"from {counted(len(self._surface.x), 'design')}>"
        )

    @cached_property
    def _indices(self) -> Floats:
        return self._surface.total_indices(_SOBOL_SAMPLES)

    def _warn_of_poor_fits(self) -> None:
        if poor := [repr(m.column.name) for m in self._surface.models if not m.is_predictable]:
            warn(
                f"The surrogate cannot predict {listed(poor)}: see its validation. More runs may "
                "help, unless the output jumps or scatters, or depends on something else."
            )

    def _checked(self, designs: Any) -> Floats:
        surface = self._surface
        x = listed_designs(designs, surface.schema)
        beyond, (in_a_gap, near_failure) = surface.beyond_range(x), surface.neighbourhood(x)
        names = listed(
            [repr(self._variables[i]) for i in np.flatnonzero(beyond.any(axis=0))] or [""]
        )
        _warn_of(beyond.any(axis=1), f"outside the range of the runs in {names}")
        _warn_of(in_a_gap & ~beyond.any(axis=1), "outside the region that the runs cover")
        _warn_of(near_failure, "nearest to a run that failed")
        return x

    def _design(self, design: Any) -> Floats:
        result = self._result
        if design is None and not (result and result.success and result.schema.objectives):
            return central_design(self._surface)
        if result is not None and (design is None or isinstance(design, Integral)):
            id_ = compromise_id(result) if design is None else design
            if not len(rows := np.flatnonzero(result.runs.ids == id_)):
                raise InputError(f"The result has no design with the id {id_}.")
            return np.asarray(result.runs.x[rows[0]])
        if isinstance(design, Integral) or len(x := self._checked(design)) != 1:
            raise InputError("Give one design: a row or a dict of its variables.")
        return np.asarray(x[0])

    def _chosen_variables(self, names: Names, design: Floats) -> list[int]:
        if names is None:
            return leading(self._surface, self._indices, design)
        usable = leading(self._surface, np.zeros((len(design), 1)), design)
        return [
            usable[i] for i in _positions("variable", names, [self._variables[i] for i in usable])
        ]

    def _chosen_outputs(self, names: Names) -> list[int]:
        varying = [m.column.name for m in self._surface.models if m.surrogate is not None]
        return _positions(
            "output", names or (varying or self._outputs)[:_MOST_DRAWN], self._outputs
        )


def _positions(kind: str, names: Sequence[str] | str, known: list[str]) -> list[int]:
    for name in (names := [names] if isinstance(names, str) else list(names) or [""]):
        check_name(kind, name, known)
    return [known.index(name) for name in names]


def _warn_of(rows: Any, where: str) -> None:
    if rows.any():
        warn(
            f"{rows.sum():,} of the {counted(len(rows), 'design')} (the first is in row "
            f"{rows.argmax() + 1}) lie {where}. Neither their predictions nor their error bars "
            "can be trusted: check them with evaluate()."
        )
