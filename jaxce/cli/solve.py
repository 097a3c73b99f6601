"""`jaxce solve`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from jaxce.cli import STARTED, options
from jaxce.cli.output import check_out, search_and_deliver
from jaxce.errors import InputError, warn


def solve(
    config: options.Config,
    objective: Annotated[
        str | None,
        Option(
            metavar="span|lateness|tonnes|cost", help="What to optimise (default: the config's)."
        ),
    ] = None,
    method: Annotated[
        str | None, Option(metavar="auto|ce|exact|enumerate", help="How to search (default auto).")
    ] = None,
    time_limit: options.TimeLimit = None,
    budget: Annotated[
        float | None,
        Option(metavar="WORK", help="auto, exact: stop by work done, so that the run repeats."),
    ] = None,
    evaluations: options.Evaluations = None,
    seed: options.Seed = None,
    initial: Annotated[
        str | None,
        Option(metavar="SEQUENCE", help="Start from this order, or a file with an order or plan."),
    ] = None,
    keep: Annotated[
        Path | None,
        Option(metavar="RESULT", help="Re-plan: keep this result's trips that leave before --now."),
    ] = None,
    now: Annotated[
        str | None, Option(metavar="TIME", help="With --keep: the time or date to plan from.")
    ] = None,
    change_cost: Annotated[
        float | None,
        Option(
            metavar="X",
            help="What a changed trip must gain, in the objective's unit "
            "(default: a little with --keep, and 0 with --initial).",
        ),
    ] = None,
    samples: Annotated[
        int | None, Option(metavar="N", help="ce: sequences per iteration (default: by size).")
    ] = None,
    elite: Annotated[
        float | None, Option(metavar="RHO", help="ce: the share that is elite.")
    ] = None,
    smoothing: Annotated[
        float | None, Option(metavar="ALPHA", help="ce: the weight of each update (default 0.55).")
    ] = None,
    iterations: Annotated[int | None, Option(metavar="N", help="ce: the most iterations.")] = None,
    patience: Annotated[
        int | None,
        Option(metavar="N", help="ce: iterations to wait for a better threshold (default 20)."),
    ] = None,
    overrides: options.Overrides = None,
    device: options.Device = "auto",
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Find the best plan."""
    from jaxce.files.store.plans import read_start
    from jaxce.files.store.results import RESULT, load_result
    from jaxce.solver import remark, solve_from
    from jaxce.solving.start import starting_point

    if objective is not None:
        overrides = [*(overrides or []), f"objective={objective}"]
    problem = options.read_problem(
        config,
        overrides,
        method=method,
        time_limit=time_limit,
        budget=budget,
        evaluations=evaluations,
        seed=seed,
        samples=samples,
        elite=elite,
        smoothing=smoothing,
        iterations=iterations,
        patience=patience,
    )
    of_ce = samples, elite, smoothing, iterations, patience
    chosen = problem.search.method
    if chosen != "ce" and any(flag is not None for flag in of_ce):
        warn(f"the method is {chosen}, which ignores the flags marked ce; add --method ce")
    if budget is not None and chosen in ("ce", "enumerate"):
        warn(f"the method {chosen} ignores --budget, which is for auto and exact")
    given = None if initial is None else read_start(initial, problem)
    moment = None if now is None else options.moment(now, problem)
    try:
        start = starting_point(problem, given, keep and load_result(keep), moment, change_cost)
    except InputError as error:
        source = error.source or f"--{error.place[0]}".replace("_", "-")
        raise InputError(error.detail, source=source) from None
    check_out(out, RESULT)

    search = partial(solve_from, STARTED, problem, start, device, {})
    search_and_deliver(search, partial(remark, problem), out, as_json)
