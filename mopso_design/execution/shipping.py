"""Getting a model into another process."""

import pickle
import sys
from contextlib import suppress
from dataclasses import replace
from typing import Any

import cloudpickle

from ..errors import InputError
from .attempt import ModelCaller
from .runner import ProblemFactory

GIVE_A_FACTORY = (
    "Give a function that builds the problem: as factory= to the driver, or to optimize in place "
    "of the problem."
)


class _Deferred:
    """Exception classes that a worker unpickles only when it has built the model."""

    def __init__(self, classes: tuple[type[BaseException], ...] | bytes) -> None:
        self._classes = classes

    def __reduce__(self) -> tuple[Any, ...]:
        return _Deferred, (cloudpickle.dumps(self.classes()),)

    def classes(self) -> tuple[type[BaseException], ...]:
        """Each class, and the one of its name, which differs if its file was run again."""
        sent = pickle.loads(self._classes) if isinstance(self._classes, bytes) else self._classes
        here = [getattr(sys.modules.get(kind.__module__), kind.__name__, None) for kind in sent]
        return (*sent, *(kind for kind in here if isinstance(kind, type)))


class WorkerPayload:
    """All that a worker needs to do as `caller` does. It travels even if it holds a lambda."""

    def __init__(self, caller: ModelCaller, factory: ProblemFactory | None) -> None:
        problem = caller.problem
        self._schema, self._state = problem.schema, problem.model.first_state()
        self._factory = factory
        self._caller = caller
        if factory is not None:
            self._caller = replace(caller, problem=None, fail_on=())  # type: ignore[arg-type]
            self._fail_on = _Deferred(caller.fail_on)
        self._packed: bytes | None = None

    def open(self) -> ModelCaller:
        caller = self._caller
        if self._factory is not None:
            problem = self._factory()  # This may be what defines the classes of fail_on.
            caller = replace(caller, problem=problem, fail_on=self._fail_on.classes())
            if (built := caller.problem.schema) != self._schema:
                raise InputError(
                    f"The factory builds another problem: {self._schema.difference(built)}. Make "
                    "it declare the same variables, objectives and constraints."
                )
        caller.problem.model.serve_as_worker(self._state)
        return caller

    def check_model(self) -> None:
        if self._factory is None and not self._caller.problem.model.picklable:
            raise InputError(
                f"An OpenMDAO Problem cannot be sent to another process. {GIVE_A_FACTORY}"
            )

    def pack(self) -> bytes:
        if self._packed is None:
            self.check_model()
            try:
                self._packed = self._pickled()
            except Exception as error:
                raise InputError(
                    f"The model cannot be sent to another process ({error}). {GIVE_A_FACTORY}"
                ) from error
        return self._packed

    @classmethod
    def unpack(cls, packed: bytes) -> "WorkerPayload":
        payload = cls.__new__(cls)
        vars(payload).update(pickle.loads(packed))
        return payload

    def __reduce__(self) -> tuple[Any, ...]:
        return WorkerPayload.unpack, (self.pack(),)

    def _pickled(self) -> bytes:
        """With the globals of the model's module as they are now, not as an import sets them."""
        model = None if self._factory else self._caller.problem.model
        module = sys.modules.get(getattr(getattr(model, "function", None), "__module__", ""))
        is_users = module is not None and "-packages" not in (module.__dict__.get("__file__") or "")
        if (
            module
            and is_users
            and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
        ):
            cloudpickle.register_pickle_by_value(module)
            try:
                with suppress(Exception):  # Such as for a lock, which an import makes afresh.
                    return bytes(cloudpickle.dumps(vars(self)))
            finally:
                cloudpickle.unregister_pickle_by_value(module)
        return bytes(cloudpickle.dumps(vars(self)))
