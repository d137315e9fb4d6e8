"""Choosing where the model runs, from a study's options."""

from uuid import uuid4

from ...execution.attempt import ModelCaller
from ...execution.cases import CaseFolders
from ...execution.runner import ProblemFactory, Runner
from ...problem.design_problem import DesignProblem
from ..options import Options


def make_caller(problem: DesignProblem, options: Options) -> ModelCaller:
    return ModelCaller(problem, options.fail_on, options.warm_start)


def make_runner(problem: DesignProblem, factory: ProblemFactory | None, options: Options) -> Runner:
    caller = make_caller(problem, options)
    if options.executor is not None:
        from ...execution.executor import ExecutorRunner

        return ExecutorRunner(caller, factory, options.executor, options.batch_size)
    if options.workers > 1 or options.timeout is not None:
        from ...execution.pool import PoolRunner

        return PoolRunner(caller, factory, options.workers, options.timeout)
    return Runner(caller)


def case_folders(options: Options, key: str | None = None) -> CaseFolders | None:
    if options.case_dir is None:
        return None
    key = key or uuid4().hex
    return CaseFolders(options.case_dir, options.case_template, options.keep_cases, key)
