"""`jaxce evaluate`."""

from typing import Annotated, Any

from typer import Option

from jaxce.cli import options
from jaxce.cli.output import check_out, search_and_deliver
from jaxce.errors import InputError


def evaluate(
    config: options.Config,
    sequence: Annotated[
        str | None,
        Option(
            metavar="1,1,2,...", help="A cycle's silos, as numbers or names, or a file of them."
        ),
    ] = None,
    plan: Annotated[
        str | None,
        Option(metavar="FILE", help="A table of train, silo and port; or a timetable or a result."),
    ] = None,
    overrides: options.Overrides = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Score an order or a plan of your own."""
    from jaxce import solver
    from jaxce.files.store.plans import read_plan, read_sequence
    from jaxce.files.store.results import RESULT

    if (sequence is None) == (plan is None):
        raise InputError("give --sequence or --plan, but not both")
    problem = options.read_problem(config, overrides)
    if plan is None:
        given: Any = read_sequence(sequence or "", problem)
    else:
        given = read_plan(plan, problem)
    check_out(out, RESULT)

    def score(_: object) -> Any:
        try:
            return solver.evaluate(problem, **{"sequence" if plan is None else "plan": given})
        except InputError as error:
            raise error.within(plan) from None

    search_and_deliver(score, str, out, as_json)
