"""A plate with two variables, whose results are easy to work out by hand."""

import mopso_design as md


def measure(design):
    return {"m": design["t"] + design["u"], "s": 1 / design["t"] + design["u"]}


def problem(function=None, **more):
    variables = [md.Real("t", 1, 4), md.Real("u", 0, 1)]
    return md.DesignProblem(function, variables, [md.Minimize("m"), md.Minimize("s")], **more)


def filled_in(batch):
    return batch.assign(**measure(batch))


def study(**options):
    defaults = {"max_evaluations": 40, "seed": 1, "surrogate": False, "run_dir": "run"}
    return md.Study(problem(), **defaults | options)


def reopened(**options):
    return md.Study(problem(), run_dir="run", resume=True, **options)
