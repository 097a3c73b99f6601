"""What the ships cost, which of them are late, and why."""

from jaxce.errors import some_of
from jaxce.report.words import text
from jaxce.result import Result, ShipCall
from jaxce.values import cargo

_MOST_NAMED = 4


def cost(result: Result) -> str | None:
    """None unless there are ships, and something costs money."""
    if not is_costed(result):
        return None
    return f"{text.money(result.cost or 0)}: {split(result)}."


def is_costed(result: Result) -> bool:
    return bool(result.cost) or result.objective == "cost"


def split(result: Result) -> str:
    demurrage, haulage = text.money(result.demurrage or 0), text.money(result.haulage or 0)
    return f"{demurrage} demurrage and {haulage} haulage"


def late_ships(result: Result) -> list[ShipCall]:
    """The latest first."""
    return sorted((call for call in result.ships if call.late), key=lambda call: -call.late)


def finding(result: Result) -> str:
    problem, late, count = result.problem, late_ships(result), len(result.ships)
    if not late:
        return "None: every ship sails on time."
    total = text.duration(problem, result.lateness)
    if len(late) == 1:
        others = "; no other ship is late" if count > 1 else ""
        return f"{text.one_line(late[0].name, 40)} sails {total} late{others}."
    each = [f"{text.one_line(x.name, 40)} ({text.duration(problem, x.late)})" for x in late]
    return (
        f"{len(late):,} of {count:,} ships sail late, by {total} in all: "
        f"{some_of(each, _MOST_NAMED)}."
    )


def causes(result: Result) -> dict[int, str]:
    """By each late ship's number, what set the time at which it began to load."""
    found = {}
    for queue in cargo.queues(result.problem):
        berth_free = 0.0
        for ship in queue:
            call = result.ships[ship.ship]
            if call.late and call.cargo_ready > max(berth_free, float(ship.arrives)):
                found[call.ship] = "Waits for cargo"
            elif call.late and berth_free > max(0, float(ship.arrives)):
                found[call.ship] = "Waits for the berth"
            elif call.late and call.load_start > result.problem.ships[ship.ship].arrives:
                found[call.ship] = "May not start sooner"
            elif call.late:
                found[call.ship] = "Due too soon"
            berth_free = call.sails
    return found
