"""`whatif` with ships, and with the week's rules: names, holds, targets and positions."""

import json
from itertools import product

import pytest
from typer.testing import CliRunner

import jaxce
from jaxce.cli.app import app
from jaxce.files.store import folder
from jaxce.report.words.comparisons.whatif import summary
from jaxce.sweeps import whatif
from jaxce.sweeps.whatif import load_ranking, study
from jaxce.sweeps.whatif.changes import Idea, ideas, most_ideas
from jaxce.sweeps.whatif.ranking import rank
from jaxce.sweeps.whatif.variant import Variant
from tests.simpy_network import best_value, cost_of, every_timetable, shortfall_of, value_of
from tests.small_stems import tiny_shift, tiny_stem
from tests.sweeps.test_whatif import changed

EXACTLY = {"method": "enumerate", "time_limit": 10**6}
PLAN = [(1, 1, 1, "Barley"), (2, 1, 1, "APW"), (1, 2, 1, "APW")]


def words(ranking):
    return " ".join(summary(ranking).split())


def with_ships_due(dues, counts=(1, 1), **keys):
    problem = tiny_stem(search=EXACTLY, **keys)
    return problem.replace(
        ships=[ship.replace(due=due) for ship, due in zip(problem.ships, dues, strict=True)],
        trains=[kind.replace(count=n) for kind, n in zip(problem.trains, counts, strict=True)],
    )


def test_changes_have_the_costs_of_brute_force_and_are_drawn(tmp_path):
    problem = tiny_stem(search=EXACTLY)
    ranking = jaxce.whatif(problem, tmp_path)
    by_label = {change.label: change for change in ranking.changes}
    assert ranking.value == float(best_value(problem)) == ranking.demurrage + ranking.haulage
    for label in "25% more storage at West", "A 25% faster ship loader at West":
        change = by_label[label]
        assert change.value == float(best_value(changed(problem, change.set)))
        assert (change.gain, change.trust) == (
            pytest.approx(ranking.value - change.value),
            "proven",
        )
    assert by_label["A 25% faster ship loader at West"].gain > 0
    assert ranking.noise == pytest.approx(0.005 * ranking.value)
    assert len(ranking.changes) <= most_ideas(problem)
    assert load_ranking(tmp_path) == ranking
    page, best = (tmp_path / "report.html").read_text("utf-8"), ranking.changes[0]
    assert f"{best.label} saves most: {round(best.gain, 2):g}" in page
    assert "No plan was found that sails every ship on time" in page


def test_a_faster_loader_leaves_each_ship_due_when_it_was():
    before = jaxce.evaluate(tiny_stem(), plan=PLAN)
    after = jaxce.evaluate(changed(before.problem, ideas(before)[-1].set), plan=PLAN)
    assert after.problem.ports[0].ship_rate == 0.875
    assert [ship.due for ship in after.ships] == [ship.due for ship in before.ships]


def test_a_faster_loader_is_tried_for_a_vessel_that_is_overdue_and_calls_twice():
    stem = tiny_stem()
    ships = [ship.replace(name="Dodo", arrives=ship.arrives - 500, due=None) for ship in stem.ships]
    before = jaxce.evaluate(stem.replace(ships=ships), plan=PLAN)
    after = changed(before.problem, ideas(before)[-1].set)
    assert [ship.due for ship in after.ships] == pytest.approx([ship.due for ship in before.ships])
    assert all(ship.due < 0 for ship in after.ships)


def test_the_cost_breaks_ties_in_lateness():
    problem = with_ships_due([90, 90], objective="lateness")
    ranking = study(problem, None, "cpu", None)
    fewer = ranking.changes[-1]
    least = [
        min(cost_of(one, rows) for rows in every_timetable(one))
        for one in (problem, changed(problem, fewer.set))
    ]
    assert (ranking.other, ranking.cost, fewer.label) == ("cost", least[0], "One Slow train fewer")
    assert (fewer.gain, fewer.other_gain, fewer.other_trust) == (0, least[0] - least[1], "proven")
    assert f"costs {least[1] - least[0]} more" in words(ranking)


@pytest.mark.parametrize(("dues", "trains"), [((12, 27), 2), ((12, 33), 1)])
def test_the_fewest_trains_sail_every_ship_on_time_even_if_lateness_is_cheaper(dues, trains):
    problem = with_ships_due(dues, (1, 2))
    problem = problem.replace(ships=[ship.replace(demurrage=1) for ship in problem.ships])
    ranking = study(problem, None, "cpu", None)
    fleets = [counts for counts in product([0, 1], [0, 1, 2]) if any(counts)]
    in_time = [x for x in fleets if best_value(with_ships_due(dues, x, objective="lateness")) == 0]
    assert ranking.demurrage > 0
    assert (ranking.fewest.trains, ranking.fewest.proven) == (min(map(sum, in_time)), True)
    assert f"that sail every ship on time are {trains} of 3" in words(ranking)
    again = jaxce.solve(changed(problem, ranking.fewest.set))
    assert (again.lateness, again.cost) == (0, ranking.fewest.cost)


def test_more_storage_is_no_loss_and_a_small_saving_is_noise():
    example = jaxce.evaluate(tiny_stem(), plan=PLAN)

    def searched(*costs, adds=True):
        variant = Variant(Idea("", (), adds), example.problem)
        fields = {"bound": 0.0, "status": "feasible", "evaluations": 10**6}
        variant.searches += [
            example.model_copy(update={"value": x, "cost": x} | fields) for x in costs
        ]
        return variant

    changes = [searched(1_100_000), searched(996_000), searched(990_000)]
    ranking = rank(searched(10**6, 10**6), changes)
    assert ranking.noise == 5000
    assert [(one.gain, one.trust) for one in ranking.changes] == [
        (10_000, "likely"),
        (4000, "unclear"),
        (0, "unclear"),
    ]


def test_a_plan_is_shared_with_its_products_and_with_the_holds_that_help():
    """Unless the Slow train is held, it takes Hill's only bay before the urgent barley does."""
    problem = tiny_stem(hold=True)
    fast, slow = problem.trains
    problem = problem.replace(trains=[fast.replace(available=1.5), slow])
    held = [PLAN[0], (*PLAN[1], 1.5), PLAN[2]]
    found = jaxce.evaluate(problem, plan=held)
    assert found.cost < jaxce.evaluate(problem, plan=PLAN).cost
    assert Variant(Idea("", ()), problem).borrow([found]) == held
    too_long = jaxce.evaluate(problem, plan=[PLAN[0], (*PLAN[1], 30), PLAN[2]])
    assert set(Variant(Idea("", ()), problem).borrow([too_long])) == set(PLAN)


def test_the_shortfall_ranks_before_the_tonnes():
    problem = tiny_shift(until=9, search=EXACTLY)
    ranking = study(problem, None, "cpu", None)
    for one in ranking, *ranking.changes:
        own = changed(problem, getattr(one, "set", ()))
        costs = ((shortfall_of(own, rows), -value_of(own, rows)) for rows in every_timetable(own))
        assert (one.shortfall, -one.value) == min(costs)
    best = ranking.changes[0]
    assert (best.label, best.other_gain, best.other_trust) == ("One train more", 4, "proven")
    assert "One train more gains most: 4 t less short." in words(ranking)


def test_names_least_loads_and_positions_follow_their_trains():
    fast, slow = tiny_stem().trains
    kinds = [fast.replace(names=["Ada"], min_load=2), slow.replace(names=["Extra 1"])]
    position = {"stage": "inbound", "time": 3, "silo": "Vale", "tonnes": 4}
    problem = tiny_stem(trains=kinds, positions=[{"train": "Extra 1", **position}], search=EXACTLY)
    ranking = study(problem, None, "cpu", None)
    assert ranking.untried == {"One Slow train fewer": "the train that would go has a load aboard"}
    sets = {change.label: change.set for change in ranking.changes}
    more, fewer = (changed(problem, sets[f"One Fast train {x}"]) for x in ("more", "fewer"))
    assert (more.trains[0].names, more.positions[0].train) == (("Ada", "Extra 2"), 3)
    assert (fewer.trains[0].names, fewer.positions[0].train) == ((), 1)
    for change in ranking.changes:
        assert change.value == jaxce.solve(changed(problem, change.set)).value


def test_the_command_writes_only_while_it_holds_the_folder(tmp_path, monkeypatch):
    from filelock import FileLock, Timeout

    def if_held(work):
        def checked(*arguments, **options):
            with pytest.raises(Timeout):
                FileLock(tmp_path / "out" / folder.LOCK).acquire(0)
            done.append(work.__name__)
            return work(*arguments, **options)

        return checked

    done = []
    monkeypatch.setattr(whatif, "write", if_held(whatif.write))
    monkeypatch.setattr(whatif, "draw", if_held(lambda *_: tmp_path))
    monkeypatch.chdir(tmp_path)
    CliRunner().invoke(app, ["init"])
    done_now = CliRunner().invoke(app, ["whatif", "plan.toml", "--out", "out", "--json"])
    assert json.loads(done_now.stdout)["changes"]
    assert set(done) == {"write", "<lambda>"}
