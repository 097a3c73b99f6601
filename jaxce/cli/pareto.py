"""`jaxce pareto`."""

from functools import partial
from os.path import isfile  # which, unlike Path's, never raises
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from jaxce.cli import STARTED, options, output
from jaxce.errors import InputError


def pareto(
    config: Annotated[
        Path,
        Argument(metavar="CONFIG", help="The problem; with --point, a folder that --out filled."),
    ],
    objectives: Annotated[
        str | None,
        Option(
            metavar="A,B[,C]",
            help="Among span, lateness, queueing and delivery (default span,lateness, "
            "or span,queueing if there are no due dates). For the objective tonnes, "
            "tonnes comes too (default tonnes,queueing), and shortfall if there are targets. "
            "With ships, among demurrage, haulage, cost, lateness and queueing "
            "(default demurrage,haulage).",
        ),
    ] = None,
    method: Annotated[
        str | None, Option(metavar="auto|ce|enumerate", help="How to search (default auto).")
    ] = None,
    time_limit: options.TimeLimit = None,
    iterations: Annotated[
        int | None, Option(metavar="N", help="Stop by work done, so that the run repeats.")
    ] = None,
    evaluations: options.Evaluations = None,
    seed: options.Seed = None,
    overrides: options.Overrides = None,
    device: options.Device = "auto",
    point: Annotated[
        int | None,
        Option(metavar="N", help="Do not search: save the timetable and report of a stored point."),
    ] = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Find the trade-offs between two or three objectives."""
    limits = {"time_limit": time_limit, "iterations": iterations, "evaluations": evaluations}
    flags = {"method": method, **limits, "seed": seed}
    if point is not None:
        for name, value in {**flags, "objectives": objectives, "set": overrides or None}.items():
            if value is not None:
                detail = f"a stored front is not searched again; leave out --{name}"
                raise InputError(detail.replace("_", "-"), source="--point")
        _open_point(config, point, out, as_json)
        return

    from jaxce.files.store.results import FRONT
    from jaxce.front import choose_objectives
    from jaxce.tradeoff import pareto_from

    if config.name == FRONT.file or isfile(config / FRONT.file):
        raise InputError("this is a stored front; add --point N, or name a config", source=config)
    problem = options.read_problem(config, overrides, **flags)
    try:
        names = choose_objectives(problem, objectives)
    except InputError as error:
        raise InputError(error.detail, source="--objectives") from None
    output.check_out(out, FRONT)
    search = partial(pareto_from, STARTED, problem, names, device)
    output.search_and_deliver(search, "front of {}".format, out, as_json)


def _open_point(stored: Path, number: int, out: Path | None, as_json: bool) -> None:
    from jaxce.files.account import current_account
    from jaxce.files.store.accounts import load_account
    from jaxce.files.store.results import FRONT, RESULT, load_result
    from jaxce.front import ParetoResult
    from jaxce.solver import evaluate

    file = stored if stored.suffix == ".json" else stored / FRONT.file
    result = load_result(file) if isfile(file) else None
    if not isinstance(result, ParetoResult):
        detail = "--point needs a stored front; search with --out DIR first, then name DIR"
        raise InputError(detail, source=stored)
    if not 1 <= number <= len(result.front):
        detail = f"there is no point {number}; use 1 to {len(result.front)}"
        raise InputError(detail, source="--point")
    out = out or file.with_name(f"point-{number}")
    output.check_out(out, RESULT)
    earlier, account = load_account(file.parent, FRONT.name), current_account()
    account.notes += earlier.notes
    account.warnings += earlier.warnings
    point = result.front[number - 1]
    trips = {"plan": point.plan} if point.plan else {"sequence": point.sequence}
    output.deliver(evaluate(result.problem, **trips), out, as_json)
