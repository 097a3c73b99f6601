"""What each kind of step counts for, in the clock's units of work: seconds of a reference core.

They are constants, not measurements, so that a run makes the same choices on every machine.
"""

from typing import NamedTuple

from jaxce.engine.calendar import Calendar
from jaxce.model.cycle.objectives import Model
from jaxce.model.cycle.step import Cycle
from jaxce.model.step import Network

IMPORTS = 0.6  # of JAX, or of SciPy
COMPILATION = 3.5  # of the kernels for a cycle, with the import
LATE_COMPILATION = 2.5  # with this little left, one that is still running may not be of use
HOST_TRIP = 7.5e-4  # of the narrowest beam in NumPy; closures slow this as they slow compilation
TOLLED_TRIP = 1.5e-4  # of a network's single plan, likewise
PRICED_TRIP = 5e-4  # the same with ships
GENERATION = 3e-3  # what the host spends on one batch of rollouts
TIGHTENING = 0.1  # the share of a run that the bound on time slots may take
SCORING = 3e-5  # for one trip of the result
# Trips that enumeration simulates for a unit, by its integers. Only the narrowest run on JAX.
ENUMERATION_RATES = {"int32": 10**7, "int64": 10**6, "object": 10**5}


class LayerEffort(NamedTuple):
    """Of the exact search."""

    chunk: float  # for each batch of states, whatever its size
    state: float
    visit: float = 3.5e-8  # for each time that the dominance test looks at


def layer_effort(cycle: Cycle) -> LayerEffort:
    """What it costs to extend and bound states of `cycle`."""
    trains, (bays, silos) = len(cycle.available), cycle.last_bay.shape
    at_port, at_silos = (
        1 if calendar is None else 2.5 + _levels(calendar)
        for calendar in (cycle.port_calendar, cycle.silo_calendar)
    )
    cells = (trains + 3) * at_port + (bays + 1) * silos * at_silos + len(cycle.port_bays)
    calls = (trains + 4) * min(at_port, 4) + (bays + 2) * min(at_silos, 4) + bays * silos / 3
    per_cell = 5e-7 if cycle.load.dtype == object else 5e-8
    return LayerEffort(1e-3 + 7e-5 * calls, per_cell * cells)


def state_rows(cycle: Cycle) -> int:
    """The numbers in one partial schedule."""
    return len(cycle.available) + len(cycle.trips) + cycle.last_bay.size + len(cycle.port_bays)


def task_effort(model: Model) -> tuple[float, float]:
    """The work of one trip for one tile, in the beam and in annealing. Only ratios matter."""
    cycle, rows = model.cycle, state_rows(model.cycle)
    silos, trains = len(cycle.trips), len(cycle.available)
    port, silo = (
        0 if calendar is None else 3 * (calendar.period is not None) + 2 * _levels(calendar)
        for calendar in (cycle.port_calendar, cycle.silo_calendar)
    )
    served = silos * (trains * (1 + port / 2 + len(cycle.port_bays) / 4) + 4 * silo)
    beam_nanoseconds = 22 * min(silos, 8) + 12 * rows + 0.9 * served
    ledger = 2 + 0.2 * trains + 0.6 * len(model.dues.silos) if model.dues else 0
    anneal_nanoseconds = 3 + 0.2 * rows + port + silo * (2 + silos / 10) + ledger
    return 128e-9 * beam_nanoseconds, 128e-9 * anneal_nanoseconds


def _levels(calendar: Calendar) -> int:
    """The steps of bisection that a look at the calendar takes."""
    return sum(
        len(each.lost).bit_length() - 1 for each in (calendar.breaks, calendar.closures) if each
    )


def _looks(calendar: Calendar | None) -> int:
    """About how many look-ups it takes to find when some work ends."""
    if calendar is None:
        return 0
    return 2 if calendar.diary else 3 + 2 * _levels(calendar)


def lane_effort(network: Network) -> tuple[float, float]:
    """The work of one lane's step in a network, on two cores: by the rule, and when it drains."""
    kinds, ports, silos = network.outbound.shape
    bays = network.silos.vacant.size
    at_silos, at_ports = (_looks(sites.calendar) for sites in (network.silos, network.ports))
    drain = (
        30
        + 1.2 * (len(network.kind) + bays + network.ports.vacant.size)
        + 4 * (at_silos + at_ports)
    )
    rule = (
        110
        + silos * (5 + 0.3 * min(kinds * ports, 32) + 2 * at_silos)
        + 1.5 * bays
        + ports * (6 + 2 * at_ports)
    )
    return (drain + rule) / 2e9, drain / 2e9


def annealing_effort(network: Network) -> float:
    """The work of one lane's step in the annealer, with a lane on each of two cores."""
    silos, bays = len(network.stock), network.silos.vacant.size + network.ports.vacant.size
    rows = 3 * len(network.kind) + bays + silos * (2 if network.due is None else 2.5)
    closes = sum(sites.calendar is not None for sites in (network.silos, network.ports))
    of_ships = 12 + 0.25 * len(network.stem.line_ends) if network.stem else 0
    return (9 + 0.11 * rows + 2.5 * closes + of_ships) * 1e-9


def rollout_effort(network: Network, options: int) -> float:
    """The same for the rule for ships, which chooses among so many `options`."""
    return 2 * annealing_effort(network) + (40 + 1.5 * options) * 1e-9


def rollout_compilation(options: int) -> float:
    """What compiling that rule takes."""
    return 4.5 + 0.02 * min(options, 200)


def proof_effort(network: Network) -> float:
    """The work of one run's step in an enumeration."""
    cells = len(network.kind) * (4 + len(network.stock)) + network.silos.vacant.size
    return (2e-7 + 1.5e-8 * cells) * (20 if network.never.dtype == object else 1)


def replay_effort(trips: int) -> float:
    """The work of scoring one plan exactly."""
    return 2e-4 + 2e-5 * trips
