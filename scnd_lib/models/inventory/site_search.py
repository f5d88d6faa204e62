"""Local search over which centres are open."""

import numpy as np

from scnd_lib.models.inventory.limits import Limits
from scnd_lib.models.inventory.search import Design, Search
from scnd_lib.stopping import Budget

# Moves priced in full at each step, of those that look best on linear costs.
SWAPS_TRIED = 40
OTHERS_TRIED = 10


def move_costs(cost: np.ndarray, open_cost: np.ndarray, limits: Limits, centres: np.ndarray) -> np.ndarray:
    """What each of `Limits.allowed_moves` adds if all customers use their cheapest centre; infinite if not allowed."""
    ranked = np.sort(np.pad(cost[:, centres], ((0, 0), (0, 1)), constant_values=np.inf), axis=1)
    first, second = ranked[:, :1], ranked[:, 1:2]
    nearest = cost[:, centres].argmin(axis=1)
    added = np.zeros((len(centres) + 1, cost.shape[1] + 1))
    for group, centre in enumerate(centres):
        here = nearest == group
        added[group, :-1] = (np.clip(cost[here], first[here], second[here]) - first[here]).sum(axis=0)
        added[group, -1] = (second[here] - first[here]).sum()
        added[group] -= open_cost[centre]
    added[:, :-1] += open_cost + np.minimum(cost, first).sum(axis=0) - first.sum()
    return np.where(limits.allowed_moves(centres), added, np.inf)


def after_move(centres: np.ndarray, shape: tuple[int, ...], move: int) -> np.ndarray:
    """`move` is a flat index into a matrix of `move_costs`."""
    closed, opened = divmod(move, shape[1])
    kept = centres[np.arange(len(centres)) != closed]
    return np.append(kept, opened) if opened < shape[1] - 1 else kept


def descend_linear(
    cost: np.ndarray, open_cost: np.ndarray, limits: Limits, centres: np.ndarray, tolerance: float, budget: Budget
) -> np.ndarray:
    """Opens, closes and swaps centres while that lowers a cost with no stock in it."""
    while budget.remaining > 0:
        added = move_costs(cost, open_cost, limits, centres)
        if not added.min() < -tolerance:
            break
        centres = after_move(centres, added.shape, int(added.argmin()))
    return centres


def descend(search: Search, design: Design, budget: Budget) -> None:
    """The same on the true cost. Offers each design on the way."""
    network = search.network
    search.offer(design)
    while budget.remaining > 0:
        added = move_costs(network.serve_cost, network.open_cost, search.limits, design.centres)
        for move in _promising(added):
            trial = search.reallocated(after_move(design.centres, added.shape, move))
            if trial.cost < design.cost - network.tolerance or budget.remaining <= 0:
                break
        else:
            return
        design = trial
        search.offer(design)


def _promising(added: np.ndarray) -> list[int]:
    """Each kind of move gets its turn, as linear costs flatter openings and wrong closings."""
    moves, flat = np.arange(added.size).reshape(added.shape), added.ravel()
    kinds = ((moves[:, -1], OTHERS_TRIED), (moves[-1], OTHERS_TRIED), (moves[:-1, :-1].ravel(), SWAPS_TRIED))
    chosen = np.concatenate([kind[np.argsort(flat[kind], kind="stable")[:count]] for kind, count in kinds])
    return [int(move) for move in chosen[np.argsort(flat[chosen], kind="stable")] if np.isfinite(flat[move])]
