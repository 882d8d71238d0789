"""`spgm.torch.SPGM`, with the oldest and the newest PyTorch."""

import copy
import io
import subprocess
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
import released
import released_v3

torch = pytest.importorskip("torch")

from spgm.torch import SPGM  # noqa: E402

torch.set_num_threads(1)

each_precision = pytest.mark.parametrize("dtype", [torch.float64, torch.float32], ids=["float64", "float32"])


class Closure:
    """What a user writes, and a record of its values."""

    def __init__(self, optimiser: Any, loss: Callable[[], Any]) -> None:
        self.optimiser, self.loss, self.values = optimiser, loss, list[float]()

    def __call__(self) -> Any:
        self.optimiser.zero_grad()
        loss = self.loss()
        loss.backward()
        self.values.append(loss.item())
        return loss


def network(dtype: Any = torch.float64) -> Any:
    torch.manual_seed(0)
    return torch.nn.Sequential(torch.nn.Linear(1, 8), torch.nn.Tanh(), torch.nn.Linear(8, 1)).to(dtype)


def fitting(model: Any, optimiser: Any = SPGM, **options: Any) -> Closure:
    inputs = torch.linspace(-1, 1, 30, dtype=model[0].weight.dtype)[:, None]
    options = {"tolerance_grad": 0, "tolerance_change": 0, **options}
    return Closure(
        optimiser(model.parameters(), **options), lambda: (model(inputs) - (3 * inputs).sin()).square().mean()
    )


def steps(closure: Closure, count: int = 1) -> Closure:
    for _ in range(count):
        closure.optimiser.step(closure)
    return closure


def flat(model: Any) -> list[float]:
    return [entry for p in model.parameters() for entry in p.flatten().tolist()]


def test_importing_the_package_does_not_load_torch() -> None:
    subprocess.run([sys.executable, "-c", "import spgm, sys; assert 'torch' not in sys.modules"], check=True)


@each_precision
def test_it_ends_below_lbfgs_at_the_same_number_of_calls(dtype: Any) -> None:
    options = {"lr": 1, "max_iter": 300, "max_eval": 300, "line_search_fn": "strong_wolfe"}
    ours, theirs = (steps(fitting(network(dtype), kind, **options)) for kind in (SPGM, torch.optim.LBFGS))
    assert len(ours.values) <= 300 and ours.loss().item() < 0.1 * theirs.loss().item()


@each_precision
def test_a_step_returns_the_first_loss_and_leaves_the_best_point(dtype: Any) -> None:
    closure = fitting(network(dtype), max_iter=4)
    for _ in range(15):
        before = len(closure.values)
        returned = closure.optimiser.step(closure)
        assert isinstance(returned, torch.Tensor) and returned.item() == closure.values[before]
        assert closure.loss().item() == min(closure.values) == closure.optimiser.solver.fun
        assert 2 <= len(closure.values) - before <= 5
    assert next(iter(closure.optimiser.state.values()))["func_evals"] == len(closure.values)


@each_precision
def test_the_run_carries_on_across_steps(dtype: Any) -> None:
    whole, parts = network(dtype), network(dtype)
    steps(fitting(whole, max_iter=40, max_eval=999))
    steps(fitting(parts, max_iter=1, max_eval=999), 40)
    assert flat(whole) == flat(parts)


def test_one_iteration_a_step_makes_progress() -> None:
    closure = steps(fitting(network(), max_iter=1), 100)
    assert closure.loss().item() < 1e-3 * closure.values[0]


@each_precision
@pytest.mark.parametrize("options", [{}, {"history_size": 5, "bounds": (-2, 2), "l1": 1e-5}])
def test_a_saved_state_resumes_bit_for_bit(dtype: Any, options: dict[str, Any]) -> None:
    model, twin, file = network(dtype), network(dtype), io.BytesIO()
    closure = steps(fitting(model, max_iter=10, **options), 2)
    torch.save([model.state_dict(), closure.optimiser.state_dict()], file)
    file.seek(0)
    weights, state = torch.load(file, **({"weights_only": True} if torch.__version__ >= "2" else {}))
    resumed = fitting(twin)
    twin.load_state_dict(weights)
    resumed.optimiser.load_state_dict(state)
    clone, optimiser = copy.deepcopy((model, closure.optimiser))
    cloned = fitting(clone)
    cloned.optimiser = optimiser
    for each in (closure, resumed, cloned):
        steps(each, 2)
    assert flat(twin) == flat(clone) == flat(model)
    assert resumed.optimiser.solver.nfev == closure.optimiser.solver.nfev > 40


@pytest.mark.parametrize("name", released_v3.OPTIMISERS)
def test_a_released_state_resumes_and_ends_at_the_minimum(name: str) -> None:
    only_weights = {"weights_only": True} if torch.__version__ >= "2" else {}
    x, state, evaluations = torch.load(released_v3.FOLDER / f"torch-{name}.pt", **only_weights)
    optimiser, closure = released_v3.fitting(x.requires_grad_())
    optimiser.load_state_dict(state)
    loaded = optimiser.solver
    assert loaded.nfev == evaluations and loaded.x.tolist() == x.tolist()
    optimiser.step(closure)
    assert optimiser.solver is loaded and loaded.nfev > evaluations
    for _ in range(30):
        optimiser.step(closure)
    assert closure() - released.function(np.full(8, 0.5 if name == "bounded" else 0.0))[0] < 1e-9


def test_a_state_of_lbfgs_gives_its_options() -> None:
    model = network()
    theirs, ours = steps(fitting(model, torch.optim.LBFGS, max_iter=7, lr=0.1)), fitting(model)
    ours.optimiser.load_state_dict(theirs.optimiser.state_dict())
    assert steps(ours).loss().item() < ours.values[0] and len(ours.values) <= 8


def test_frozen_and_unused_parameters_stay_and_thawed_ones_move() -> None:
    model = network()
    model.register_parameter("unused", torch.nn.Parameter(torch.full((3,), 0.7, dtype=torch.float64)))
    model[0].bias.requires_grad_(False)
    closure, bias = fitting(model), model[0].bias.tolist()
    assert steps(closure, 3).loss().item() < 0.1 * closure.values[0]
    assert model[0].bias.tolist() == bias and model.unused.tolist() == pytest.approx([0.7] * 3, abs=1e-12)
    model[0].bias.requires_grad_(True)
    steps(closure)
    assert model[0].bias.tolist() != bias
    model.requires_grad_(False)
    assert closure.optimiser.step(lambda: 3.0) == 3.0


@pytest.mark.parametrize("dtype", [torch.complex128, torch.complex64])
def test_complex_parameters(dtype: Any) -> None:
    target = torch.tensor([[1 + 2j, -3j], [0.5, 2 - 1j]], dtype=dtype)
    z = torch.zeros(2, 2, dtype=dtype).t().requires_grad_()
    steps(
        Closure(
            SPGM([z], bounds=(-2.5, None)),
            lambda: (z.conj() - target.conj()).abs().square().cosh().log1p().sum(),
        ),
        9,
    )
    assert (z - torch.complex(target.real, target.imag.clamp(min=-2.5))).abs().max() < 0.05


def test_mixed_precision_sparse_gradients_and_maximising() -> None:
    table, shift = (
        torch.nn.Embedding(4, 2, sparse=True),
        torch.tensor(0.1, dtype=torch.float64, requires_grad=True),
    )
    optimiser = SPGM([table.weight, shift], maximize=True)
    steps(Closure(optimiser, lambda: -(table(torch.tensor([1])) - 2).square().sum() - (shift - 5).square()))
    assert [*table.weight[1].tolist(), shift.item()] == pytest.approx([2, 2, 5], abs=1e-4)


def test_resampling_keeps_the_curvature_and_drops_the_best_value() -> None:
    torch.manual_seed(0)
    mixing = torch.linalg.qr(torch.randn(12, 12, dtype=torch.float64))[0] * torch.logspace(-2, 0, 12)
    x, target, offset = torch.zeros(12, dtype=torch.float64, requires_grad=True), torch.ones(12), 0.0
    closure = Closure(SPGM([x], max_iter=99), lambda: ((x - target) @ mixing).square().sum() + offset)
    cold, first = len(steps(closure).values), closure.optimiser.solver
    target, offset = torch.randn(12), 5.0
    steps(closure)
    assert closure.optimiser.solver is not first and closure.optimiser.solver.fun == pytest.approx(5.0)
    assert (x - target).abs().max() < 1e-2 and len(closure.values) - cold < cold / 2
    assert closure.optimiser.solver.certificate is not None


def test_changed_parameters_and_options_are_noticed() -> None:
    x = torch.zeros(3, dtype=torch.float64, requires_grad=True)
    closure = steps(Closure(SPGM([x]), lambda: (x - 1).square().sum()))
    calls = len(closure.values)
    assert len(steps(closure).values) == calls + 1
    x.detach().fill_(7.0)
    assert steps(closure).loss().item() < 1e-14
    closure.optimiser.param_groups[0]["bounds"] = (None, 0.25)
    steps(closure)
    assert x.tolist() == [0.25] * 3


def test_groups_have_their_own_bounds_and_l1() -> None:
    a, b = (torch.full((2, 2), 9.0, dtype=torch.float64, requires_grad=True) for _ in range(2))
    groups = [
        {"params": [a], "bounds": (None, torch.tensor([0.5, 3.0]))},
        {"params": [b], "l1": torch.tensor([[1.0], [3.0]])},
    ]
    steps(Closure(SPGM(groups), lambda: ((a - 1).square() + (b - 1).square()).sum()), 2)
    assert a.flatten().tolist() == pytest.approx([0.5, 1, 0.5, 1])
    assert b[0].tolist() == pytest.approx([0.5, 0.5]) and b[1].tolist() == [0, 0]


def test_the_tolerances_end_a_step() -> None:
    def calls(**options: float) -> int:
        return len(steps(fitting(network(), max_iter=300, **options)).values)

    assert max(calls(tolerance_grad=1e-2), calls(tolerance_change=1e-4)) < 150 < 300 < calls()


def test_the_model_keeps_within_its_bytes() -> None:
    weights, x = (
        torch.logspace(-6, 0, 2000).double(),
        torch.ones(2000, dtype=torch.float64, requires_grad=True),
    )
    rows = torch.randint(2000, (2, 2000), generator=torch.Generator().manual_seed(0))
    closure = Closure(SPGM([x], max_iter=150, max_bytes=320_000), lambda: weights @ x[rows].sum(0).square())
    # Besides the model, a run stores about 15 vectors.
    assert 320_000 < len(steps(closure).optimiser.state_dict()["run"]) < 320_000 + 20 * 16_000


def test_an_exception_leaves_the_best_point_and_the_run_goes_on() -> None:
    model, straight = network(), network()
    closure = fitting(model, max_iter=99, max_eval=30)

    def failing() -> Any:
        if len(closure.values) == 11:
            raise KeyboardInterrupt
        return closure()

    with pytest.raises(KeyboardInterrupt):
        closure.optimiser.step(failing)
    assert closure.loss().item() == min(closure.values)
    steps(closure)
    steps(fitting(straight, max_iter=99, max_eval=40))
    assert flat(model) == flat(straight)


def test_a_loss_that_is_not_finite_leaves_the_parameters() -> None:
    x = torch.tensor([-1.0, 2.0], requires_grad=True)
    closure = steps(Closure(SPGM([x]), lambda: x.sqrt().sum()), 2)
    assert x.tolist() == [-1.0, 2.0] and closure.optimiser.solver.status == "non-finite"


@pytest.mark.parametrize("faults", [1, 2, 99])
@pytest.mark.parametrize("max_iter", [1, 20])
def test_a_passing_nan_does_not_drive_the_parameters_off_their_bounds(faults: int, max_iter: int) -> None:
    x, spoilt = torch.tensor([0.5, 0.5, 0.5], dtype=torch.float64, requires_grad=True), range(0)
    target = torch.tensor([-1.0, 0.25, 2.0])

    def loss() -> Any:
        return (x - target).square().sum() * (float("nan") if len(closure.values) in spoilt else 1.0)

    closure = Closure(SPGM([x], bounds=(0, 1), max_iter=max_iter), loss)
    before = steps(closure, 20).loss().item()
    spoilt = range(len(closure.values), len(closure.values) + faults)
    steps(closure)
    spoilt = range(0)
    assert loss().item() <= before == pytest.approx(2.0)


def test_a_start_on_a_bound_where_the_loss_is_undefined_is_left() -> None:
    x = torch.zeros(2, dtype=torch.float64, requires_grad=True)
    steps(Closure(SPGM([x], bounds=(0, None), max_iter=1), lambda: (x * x.log()).sum()), 30)
    assert x.tolist() == pytest.approx([np.exp(-1)] * 2, abs=1e-4)


@pytest.mark.parametrize("in_place", [False, True])
def test_gradients_that_are_set_by_hand(in_place: bool) -> None:
    x, y = torch.zeros(2, dtype=torch.float64), torch.zeros(2, dtype=torch.float64)
    x.grad, y.grad = (torch.zeros_like(x), torch.zeros_like(y)) if in_place else (None, None)

    def closure() -> Any:
        # At the start the gradient of `y` is zero.
        for p, gradient in [(x, 2 * (x - 3) + 2 * (x - y)), (y, 2 * (y - x))]:
            p.grad = p.grad.copy_(gradient) if in_place else gradient
        return (x - 3).square().sum() + (x - y).square().sum()

    SPGM([x, y]).step(closure)
    assert x.tolist() + y.tolist() == pytest.approx([3] * 4, abs=1e-4)


def test_a_parameter_frozen_in_training_stays_though_it_has_a_gradient_of_zeros() -> None:
    model = network()
    closure = steps(fitting(model, l1=1e-3))
    closure.optimiser.zero_grad = lambda: model.zero_grad(set_to_none=False)
    bias = model[0].bias.requires_grad_(False).tolist()
    steps(closure, 2)
    assert model[0].bias.grad is not None and model[0].bias.tolist() == bias


def test_lazily_negated_and_conjugated_tensors() -> None:
    x, z = torch.zeros(2, dtype=torch.float64), torch.zeros(2, dtype=torch.complex128).conj()

    def closure() -> Any:
        x.grad, z.grad = (-2j * (x - 1)).conj().imag, 2 * (z - 1j)
        assert x.grad.is_neg() and z.is_conj()
        return (x - 1).square().sum() + (z - 1j).abs().square().sum()

    SPGM([x, z]).step(closure)
    assert x.tolist() + z.resolve_conj().tolist() == pytest.approx([1, 1, 1j, 1j])


def test_negative_tolerances_are_off_and_any_history_is_taken() -> None:
    off, negative = (
        steps(fitting(network(), max_iter=60, tolerance_grad=value, tolerance_change=value))
        for value in (0, -1)
    )
    assert negative.values == off.values
    long = steps(fitting(network(), max_iter=60, history_size=10**6))
    assert long.loss().item() < 1e-3 * long.values[0]


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
@pytest.mark.parametrize("wide_loss", [False, True])
def test_half_precision_ends_within_its_rounding_and_proves_nothing(dtype: Any, wide_loss: bool) -> None:
    target, weights = torch.linspace(-3, 3, 12), torch.linspace(1, 9, 12)
    x = torch.ones(12, dtype=dtype, requires_grad=True)

    def loss() -> Any:
        value = weights @ (x.float() - target).square()
        return value if wide_loss else value.to(dtype)

    # Both bounds lie between numbers of either type, and nearer to the one outside.
    closure = steps(Closure(SPGM([x], bounds=(-2.9995, 2.9995)), loss), 2)
    closure.optimiser.load_state_dict(closure.optimiser.state_dict())
    assert closure.optimiser.solver.certificate is None
    assert steps(closure, 2).loss().item() == min(closure.values) and x.float().abs().max() < 3
    assert (x.float() - target).abs().max() <= 4 * torch.finfo(dtype).eps
    assert closure.optimiser.solver.certificate is None


def test_the_counts_are_in_the_state_after_an_optimal_start() -> None:
    x = torch.zeros(2, requires_grad=True)
    state = steps(Closure(SPGM([x]), lambda: x.square().sum())).optimiser.state[x]
    assert (state["n_iter"], state["func_evals"]) == (0, 1)


def test_a_state_cut_down_to_the_usual_keys_resumes_bit_for_bit() -> None:
    model = network()
    closure = steps(fitting(model, max_iter=10))
    twin, state = copy.deepcopy(model), closure.optimiser.state_dict()
    resumed = fitting(twin)
    resumed.optimiser.load_state_dict({key: state[key] for key in ("state", "param_groups")})
    assert steps(resumed).optimiser.solver.nfev == steps(closure).optimiser.solver.nfev
    assert flat(twin) == flat(model) and resumed.optimiser.state_dict()["state"][0]["n_iter"] > 10


def test_bad_input_is_named() -> None:
    x, y, whole = torch.zeros(2, requires_grad=True), torch.zeros(2, requires_grad=True), torch.zeros(2).int()
    whole.grad = whole + 1
    cases: list[tuple[Callable[[], Any], str]] = [
        (lambda: SPGM([x], lr=-1), "lr"),
        (lambda: SPGM([x], line_search_fn="armijo"), "strong_wolfe"),
        (lambda: SPGM([x], history_size=0), "history_size"),
        (lambda: SPGM([x], tolerance_grad=float("nan")), "tolerance_grad"),
        (lambda: SPGM([{"params": [x]}, {"params": [y], "max_iter": 3}]), "max_iter"),
        (lambda: SPGM([whole]).step(lambda: 0.0), "precision"),
        (lambda: SPGM([x]).step(lambda: None), "return the loss"),
        (lambda: SPGM([x], bounds=(1, 0)).step(lambda: 0.0), "bounds"),
    ]
    for attempt, message in cases:
        with pytest.raises((ValueError, TypeError), match=message):
            attempt()
