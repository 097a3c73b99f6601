"""The public pieces work under jit and vmap, and agree with `solve`."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import jaxce
from tests import simpy_model
from tests.common import every_feature, shipped


def test_batch_spans_keeps_the_batch_shape_and_rejects_wrong_trips():
    problem = every_feature()
    good = [1, 4, 1, 3, 4, 1, 3, 4, 1]
    batch = jnp.array([[good, good[::-1]], [[1] * 9, [*good[:-1], 7]]])
    spans = jax.jit(jaxce.batch_spans, static_argnums=0)(problem, batch)
    true = [float(simpy_model.simulate(problem, row).span) for row in (good, good[::-1])]
    assert spans.tolist() == [true, [np.inf, np.inf]]
    with pytest.raises(jaxce.InputError, match=r"shape \[\.\.\., 9\]"):
        jaxce.batch_spans(problem, [1, 2])


@pytest.mark.oldest_jax
def test_a_vmapped_loop_of_ones_own_repeats_solve():
    problem = shipped("paper-10-10")

    def run(seed, elite):
        def iterate(state, _):
            smoothing = optax.constant_schedule(0.5)
            state = jaxce.ce_step(problem, state, elite=elite, smoothing=smoothing)
            return state, state.threshold

        return jax.lax.scan(iterate, jaxce.ce_init(problem, jax.random.key(seed)), length=5)

    last, thresholds = jax.jit(jax.vmap(run))(jnp.array([1, 2]), jnp.array([0.05, 0.2]))
    for at, (seed, elite) in enumerate([(1, 0.05), (2, 0.2)]):
        alone = jaxce.solve(
            problem, method="ce", iterations=5, seed=seed, elite=elite, smoothing=0.5
        )
        assert tuple(last.best_sequence[at].tolist()) == alone.sequence
        assert thresholds[at].tolist() == pytest.approx([x.threshold for x in alone.history])


@pytest.mark.parametrize(
    ("call", "place"),
    [
        (lambda problem, _: jaxce.solve("plan.toml"), "problem"),
        (lambda problem, _: jaxce.pareto("plan.toml"), "problem"),
        (lambda problem, _: jaxce.ce_init(problem, 0), "key"),
        (
            lambda problem, state: jaxce.sample(problem, state.key, state.probabilities, -5),
            "samples",
        ),
        (lambda problem, state: jaxce.ce_step(problem, state, elite=5), "elite"),
        (lambda problem, state: jaxce.ce_step(problem, state, smoothing=7.0), "smoothing"),
    ],
)
def test_bad_arguments_are_named(call, place):
    problem = shipped("paper-10-10")
    with pytest.raises(jaxce.InputError, match=f"^{place}: "):
        call(problem, jaxce.ce_init(problem, jax.random.key(0)))


PAPER = shipped("paper-10-10")
KEY = jax.random.key(0)
START = jaxce.ce_init(PAPER, KEY)


def stepped(state=START, **settings):
    return jaxce.ce_step(PAPER, state, **{"samples": 50, **settings})


def same(one, other):
    return all(map(np.array_equal, one, other))


@pytest.mark.parametrize("scalar", [np.int32, np.array, jnp.array])
def test_samples_may_be_any_scalar(scalar):
    assert same(stepped(samples=scalar(7)), stepped(samples=7))
    assert not same(stepped(samples=scalar(7)), stepped())
    assert jaxce.sample(PAPER, KEY, START.probabilities, scalar(7)).shape == (7, 20)


@pytest.mark.parametrize("listed", [list, np.array, jnp.array])
def test_a_list_of_smoothing_is_one_for_each_iteration(listed):
    by_list = one_by_one = START
    for alpha in (0.9, 0.2, 0.2):
        by_list = stepped(by_list, smoothing=listed([0.9, 0.2]))
        one_by_one = stepped(one_by_one, smoothing=alpha)
    assert same(by_list, one_by_one)


def test_rows_count_in_proportion_and_a_state_takes_a_typed_key():
    assert same(stepped(START._replace(probabilities=np.ones((20, 2)), key=KEY)), stepped())
    tiny = np.tile([1e-60, 0], (20, 1))
    assert jaxce.sample(PAPER, KEY, tiny, 7).tolist() == [[1] * 10 + [2] * 10] * 7


def test_a_huge_silo_number_does_not_wrap_round():
    assert jaxce.batch_spans(PAPER, np.array([2**32 + 1, 2] * 10)) == np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        *(
            (lambda bad=bad: jaxce.sample(PAPER, KEY, [[1, bad]] * 20, 7), "probabilities: ")
            for bad in (-0.5, np.nan, np.inf, 1j, "1", [1])
        ),
        (lambda: jaxce.sample(PAPER, jax.random.split(KEY), START.probabilities, 7), "key: "),
        (lambda: jaxce.sample(PAPER, KEY, START.probabilities, 7.5), "samples: "),
        (lambda: jaxce.ce_init(PAPER, jnp.array(3)), "key: "),
        (lambda: jaxce.ce_init("plan.toml", KEY), "problem: "),
        (lambda: jaxce.batch_spans(PAPER, ["Silo 1"] * 20), "sequences: "),
        (lambda: jax.jit(lambda count: stepped(samples=count))(7), "samples: .* static"),
        (lambda: stepped(samples="7"), "samples: "),
        (lambda: stepped(elite=jnp.array(5.0)), "elite: "),
        (lambda: stepped(elite=[0.1, 0.2]), "elite: "),
        (lambda: jax.jit(lambda rho: stepped(elite=rho))(jnp.ones(2)), "elite: .*vmap"),
        (lambda: stepped(smoothing=jnp.array(7.0)), "smoothing: "),
        (lambda: stepped(smoothing=np.full((20, 2), 0.5)), "smoothing: "),
        (lambda: stepped(smoothing=lambda _: 7), "smoothing: "),
        (lambda: stepped(smoothing=lambda _: jnp.ones(2)), "smoothing: "),
        (lambda: stepped(sampler=""), "sampler: "),
        (lambda: jaxce.ce_ask(PAPER, START, samples=0), "samples: "),
        (lambda: jaxce.ce_tell(PAPER, START, np.ones((5, 2))), "costs: "),
        (lambda: stepped(START.probabilities), "state: "),
        (lambda: stepped(START._replace(iteration=-1)), "iteration: "),
        (lambda: stepped(START._replace(probabilities=-START.probabilities)), "probabilities: "),
    ],
)
def test_no_argument_is_ignored_or_misread(call, message):
    with pytest.raises(jaxce.InputError, match=f"^{message}"):
        call()


def test_a_lateness_problem_is_searched_for_its_lateness():
    # The far silo is due early, though the shortest span leaves some of it for last.
    silos = [PAPER.silos[0].replace(due=70), PAPER.silos[1]]
    problem, state = PAPER.replace(objective="lateness", silos=silos), START
    thresholds = []
    for _ in range(6):
        state = jaxce.ce_step(problem, state, samples=50)
        thresholds.append(float(state.threshold))
    alone = jaxce.solve(problem, method="ce", iterations=6, samples=50)
    assert thresholds == pytest.approx([point.threshold for point in alone.history])
    found = simpy_model.simulate(problem, state.best_sequence.tolist())
    assert (float(found.lateness), float(found.span)) == (alone.lateness, alone.span)
    assert state.best_span == pytest.approx(alone.span) and alone.span > jaxce.solve(PAPER).span


def test_ask_and_tell_with_the_spans_are_one_step():
    state = stepped()
    plans = jaxce.ce_ask(PAPER, state, samples=50)
    spans = jaxce.batch_scores(PAPER, plans).span
    np.testing.assert_array_equal(spans, jaxce.batch_spans(PAPER, plans[..., 1]))
    assert same(jaxce.ce_tell(PAPER, state, spans)[:4], stepped(state)[:4])


def test_tell_learns_from_any_cost_and_only_from_finite_ones():
    plans = jaxce.ce_ask(PAPER, START, samples=50)
    costs = np.full(50, np.nan)
    assert same(jaxce.ce_tell(PAPER, START, costs)[:1], START[:1])
    costs[[3, 7, 9]] = 2, -np.inf, 1
    told = jaxce.ce_tell(PAPER, START, costs, elite=0.5, smoothing=1.0)
    chosen = np.eye(2)[np.asarray(plans)[[3, 9], :, 1] - 1]
    np.testing.assert_array_equal(told.probabilities, chosen.mean(axis=0))
    assert (told.threshold, told.iteration) == (2, 1)


def test_a_bad_traced_value_spoils_the_answer():
    def best(elite, smoothing, sign):
        state = START._replace(probabilities=sign * START.probabilities)
        return stepped(state, elite=elite, smoothing=smoothing).best_span

    cases = jnp.array([[0.1, 0.5, 1], [5, 0.5, 1], [0.1, 7, 1], [0.1, 0.5, -1]])
    assert jnp.isnan(jax.vmap(best)(*cases.T)).tolist() == [False, True, True, True]
    assert not jax.jit(lambda bad: jaxce.sample(PAPER, KEY, bad, 7))(-START.probabilities).any()
