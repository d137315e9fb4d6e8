"""``mopso-design predict``."""

import argparse
from pathlib import Path

from ..errors import InputError
from .output import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", type=Path, metavar="DIR_OR_TABLE", help="a stored run, or a table of results")
    add("designs", type=Path, nargs="?", metavar="FILE", help="a table of designs to predict")
    add("--variables", nargs="+", metavar="COL", help="the columns of a table that are its inputs")
    add("--outputs", nargs="+", metavar="COL", help="the outputs to predict; default: all")
    add("--out", type=Path, metavar="FILE", help="write the predictions to this table file")


def execute(arguments: argparse.Namespace) -> int:
    from ..prediction import fit_surrogate
    from ..tables.writer import write_table

    inputs = [path.resolve() for path in (arguments.source, arguments.designs) if path]
    if arguments.out and (arguments.designs is None or arguments.out.resolve() in inputs):
        raise InputError("--out needs a table of designs to predict, and a new file's name.")
    surrogate = fit_surrogate(
        arguments.source, variables=arguments.variables, outputs=arguments.outputs
    )
    say(f"Cross-validation:\n{surrogate.validation.to_string(float_format='{:.3g}'.format)}\n")
    if arguments.designs is None:
        indices = surrogate.sensitivities().to_string(float_format="{:.2f}".format, na_rep="?")
        say(f"Total Sobol indices:\n{indices}")
    elif arguments.out is None:
        table = surrogate.labelled_predictions(arguments.designs)
        say(f"Predictions, which are not model runs:\n{table.to_string(index=False)}")
    else:
        write_table(surrogate.labelled_predictions(arguments.designs), arguments.out)
        say(f"Predictions written to {arguments.out}. To check them, use `mopso-design evaluate`.")
    return 0
