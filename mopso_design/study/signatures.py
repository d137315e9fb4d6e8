"""Giving a public function its options as named parameters, with their documentation."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, cleandoc, signature
from typing import TypeVar

from .options import Options, Scope, options_of

Answer = TypeVar("Answer")


def takes_options(
    scope: Scope, positional: tuple[str, ...] = ()
) -> Callable[[Callable[..., Answer]], Callable[..., Answer]]:
    """Replace a function's ``**given`` by the options of `scope`.

    The function receives only the options that its caller gave. That is how a resume tells a
    value that was given from a default. Its docstring's line ``**given`` becomes their list.
    """

    def decorate(function: Callable[..., Answer]) -> Callable[..., Answer]:
        options, own = options_of(scope), signature(function)
        parameters = [p for p in own.parameters.values() if p.kind is not Parameter.VAR_KEYWORD]
        entries = []
        for name in dict.fromkeys([*positional, *options]):
            kind = Parameter.POSITIONAL_OR_KEYWORD if name in positional else Parameter.KEYWORD_ONLY
            default, annotation = options[name].default, Options.__annotations__[name]
            parameters.append(Parameter(name, kind, default=default, annotation=annotation))
            entries.append(
                f"{name} : {annotation}, default {default!r}\n    {options[name].description}"
            )
        public = own.replace(parameters=sorted(parameters, key=lambda parameter: parameter.kind))

        @wraps(function)
        def with_options(*arguments: object, **keywords: object) -> Answer:
            return function(**public.bind(*arguments, **keywords).arguments)

        with_options.__signature__ = public  # type: ignore[attr-defined]
        with_options.__doc__ = cleandoc(function.__doc__ or "").replace(
            "**given", "\n".join(entries)
        )
        return with_options

    return decorate
