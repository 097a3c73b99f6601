"""The user's own methods in a sweep: their place in the grid, and their journey to a worker.

A problem's `search.method` can only be a built-in one. So a grid names an own method under that
key, and the name is taken out again before the problem is built.
"""

import pickle
from collections.abc import Mapping
from typing import Any, get_args

from jaxce.errors import InputError
from jaxce.settings import Search
from jaxce.solving.own_method import Method, OwnMethod

KEY = "search.method"
_BUILT_IN = get_args(Search.model_fields["method"].annotation)


def check_methods(methods: Any) -> dict[str, Method]:
    example = 'as in {"mine": function}, with function(problem, seed, log)'
    if not isinstance(methods, Mapping):
        raise InputError(f"give each function a name, {example}", ("methods",))
    for name, function in methods.items():
        if not (isinstance(name, str) and name.strip() and name.isprintable()):
            raise InputError(f"{name!r} is no name; use text, {example}", ("methods",))
        if name in (*_BUILT_IN, "evaluate"):
            raise InputError(f"{name!r} is built in; give yours another name", ("methods",))
        if not callable(function):
            raise InputError(f"this is not a function; give one, {example}", ("methods", name))
    return dict(methods)


def with_methods(
    grid: dict[str, list[Any]], names: list[str], usual: list[str]
) -> dict[str, list[Any]]:
    """`grid`, with those `names` that it lacks beside its methods, or else the `usual` ones."""
    tables = [table for table in grid.get("search", []) if isinstance(table, Mapping)]
    if KEY not in grid and (listed := [table["method"] for table in tables if "method" in table]):
        added = [{"method": name} for name in names if name not in listed]
        return grid | {"search": [*grid["search"], *added]}
    listed = grid.get(KEY, usual)
    return grid | {KEY: [*listed, *(name for name in names if name not in listed)]}


def take_method(
    point: dict[str, Any], methods: Mapping[str, Method]
) -> tuple[dict[str, Any], OwnMethod | None]:
    """The own method that a `point` of the grid names, if any, and the point with auto for it."""
    table = point.get("search")
    name = point.get(KEY, table.get("method") if isinstance(table, Mapping) else None)
    if not (isinstance(name, str) and name in methods):
        return point, None
    plain = {KEY: "auto"} if KEY in point else {"search": {**point["search"], "method": "auto"}}
    return point | plain, OwnMethod(name, methods[name])


def pack(method: OwnMethod) -> tuple[str, bytes]:
    """In plain types, so that a fault in unpacking is the run's, and not the worker's."""
    import cloudpickle  # which comes with Dask

    try:
        return method.name, cloudpickle.dumps(method.function)
    except Exception as failure:
        fix = "let it build such things itself, or put it in a module that the workers have"
        detail = f"it cannot be sent to the workers ({failure}); {fix}"
        raise InputError(detail, ("methods", method.name)) from None


def unpack(name: str, packed: bytes) -> OwnMethod:
    def function(*arguments: Any) -> Any:
        try:
            loaded = pickle.loads(packed)
        except (ImportError, AttributeError) as failure:
            fix = "install what it imports there, or define it in your script or notebook"
            raise InputError(f"a worker cannot load it ({failure}); {fix}", source=name) from None
        return loaded(*arguments)

    return OwnMethod(name, function)
