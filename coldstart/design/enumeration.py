"""Compiled depth-first search that finishes a small subproblem of the exact solver.

With C = AAᵀ + λI a design costs tr(C_SS⁻¹). Given chosen rows T, let S be the Schur complement of
C_TT and N = I + BᵀB, where B = C_TT⁻¹C_T·. Completing T by R adds tr(S_RR⁻¹N_RR). A weight W only
makes N larger. Three bounds on that are sums over R, so each discards candidates in linear time:

- Σ (1 + (N_jj − 1)/ρ) / S_jj, since N ⪰ I, where ρ limits the eigenvalues of the scaled S_RR;
- Σ N_jj/S_jj plus each row's least interactions with the others (see `_pair_keys`);
- the relaxation's linear under-estimator, which the caller supplies.

The second is Gilmore and Lawler's kind of bound on Σ_{i≠j} S_ij (S_ij/(ρ S_jj) − N_ij)/(S_ii S_jj).
A large eigenvalue makes the others small and the design costly, so any design that could beat the
best so far has a small ρ. A weight W ⪯ I adds A(I − W)Aᵀ/λ to N.

For the D criterion R adds −log det S_RR, the first bound is −Σ log S_jj, and N plays no part.
"""

import math

import numpy as np

from coldstart.base.arrays import Floats, Positions
from coldstart.base.kernels import compiled

_INVERSE, _PAIR, _LINEAR, _PAIR_BUT_ONE = range(4)  # a level's keys
_DAMPING = 0  # among its bases, before those of _PAIR and _LINEAR
# Half of a row's own cost is charged to its partners, so that a costly row makes a poor partner.
_SHARED = 0.5
_TIGHTENINGS = 3
# A search whose first branch leaves less than this share of the budget will not finish.
_FIRST_BRANCH_LEAVES = 0.85


def search(
    schur: Floats,
    numerator: Floats,
    cost: float,
    linear_keys: Floats,
    linear_base: float,
    incumbent: float,
    slack: float,
    budget: int,
    by_determinant: bool,
    best: Positions,
) -> bool:
    """Look for len(`best`) ≥ 2 candidates that bring `cost` below `incumbent` − `slack`.

    Any improvement met is written to `best`. Returns False if the budget ran out first.
    """
    width, picks = len(schur), len(best)
    # Level r holds the state with r picks to go. Its matrices are packed to its own size.
    matrices = np.empty((picks + 1, 2, width * width))
    keys, bases = np.empty((picks + 1, 4, width)), np.empty((picks + 1, 3))
    rows, counters = np.empty((3, picks + 1, width), np.intp), np.zeros((3, picks + 1), np.intp)
    matrices[picks, 0], matrices[picks, 1] = schur.ravel(), numerator.ravel()
    keys[picks, _LINEAR], bases[picks] = linear_keys, (1 / picks, cost, linear_base)
    rows[0, picks], counters[0, picks] = np.arange(width), width
    scratch = np.empty((picks + 7, width + 1))
    return _search(
        matrices,
        keys,
        bases,
        rows,
        counters,
        scratch,
        incumbent,
        slack,
        budget,
        by_determinant,
        best,
    )


@compiled
def _search(
    matrices: Floats,
    keys: Floats,
    bases: Floats,
    rows: Positions,
    counters: Positions,
    scratch: Floats,
    incumbent: float,
    slack: float,
    budget: int,
    by_determinant: bool,
    best: Positions,
) -> bool:
    picks, names, order, alive = len(best), rows[0], rows[1], rows[2, 0]
    sizes, turns, path = counters[0], counters[1], counters[2]
    lowest = scratch[0]
    bounds = scratch[1]
    inverses = scratch[2]
    numerators = scratch[3]
    work = scratch[4:]
    r, opened, after_first = picks, True, _FIRST_BRANCH_LEAVES * budget
    while r <= picks:
        if budget < (after_first if turns[picks] < 2 else 0):
            return False
        m, cutoff = sizes[r], incumbent - slack
        s, n, key, base = matrices[r, 0], matrices[r, 1], keys[r], bases[r]
        if opened:
            opened, turns[r] = False, 0
            budget -= m * m
            for j in range(m):
                key[_INVERSE, j] = 1 / max(s[j * m + j], 1e-300)
            _pair_keys(s, n, m, r, base[_DAMPING], by_determinant, key, work)
            _sort(key[_PAIR], m, order[r])

        turn = turns[r]
        turns[r] += 1
        floor = base[_PAIR]
        for i in range(turn, min(turn + r, m)):
            floor += key[_PAIR, order[r, i]]
        if turn + r > m or floor >= cutoff:
            r += 1
            continue

        # Take the pivot, and leave out the candidates whose turn has passed.
        pivot = order[r, turn]
        row, inverse = pivot * m, key[_INVERSE]
        path[r] = names[r, pivot]
        count = m - turn - 1
        budget -= 4 * count + 20
        for i in range(count):
            alive[i] = order[r, turn + 1 + i]
        for kind in (_LINEAR, _PAIR):
            room = cutoff - base[kind] - key[kind, pivot]
            count = _sieve(key[kind], alive, count, r - 1, room, lowest)
        spent = base[_PAIR] + _alone(inverse[pivot], n[row + pivot], by_determinant)
        # The pivot is now a known partner of each candidate, in place of an assumed one.
        for j in alive[:count]:
            pair = _interaction(
                s[row + j], n[row + j], inverse[pivot], inverse[j], base[_DAMPING], by_determinant
            )
            bounds[j] = key[_PAIR_BUT_ONE, j] + 2 * pair
        count = _sieve(bounds, alive, count, r - 1, cutoff - spent, lowest)
        for j in alive[:count]:
            share = s[row + j] * inverse[pivot]
            inverses[j] = 1 / max(s[j * m + j] - share * s[row + j], 1e-300)
            numerators[j] = n[j * m + j] - share * (2 * n[row + j] - share * n[row + pivot])
            if r == 2:
                total = spent + _alone(inverses[j], numerators[j], by_determinant)
                if total < incumbent:
                    incumbent, path[1] = total, names[r, j]
                    for level in range(picks):
                        best[level] = path[level + 1]
        if r == 2:
            continue
        # A limit on the eigenvalues lets more of N count, which in turn lowers the limit.
        damping = 1 / (r - 1)
        for _ in range(1 if by_determinant else _TIGHTENINGS):
            least_inverse = np.inf
            for j in alive[:count]:
                bounds[j] = _alone(inverses[j], 1 + (numerators[j] - 1) * damping, by_determinant)
                least_inverse = min(least_inverse, inverses[j])
            count = _sieve(bounds, alive, count, r - 1, cutoff - spent, lowest)
            if not count:
                break
            room = cutoff - spent
            for i in range(r - 1):
                room -= lowest[i]
            damping = 1 / _largest_eigenvalue(room, least_inverse, r - 1, by_determinant)
        if count:
            bases[r - 1, _DAMPING] = damping
            _condition(s, n, m, pivot, alive, count, matrices[r - 1], work)
            for i in range(count):
                names[r - 1, i] = names[r, alive[i]]
                keys[r - 1, _LINEAR, i] = key[_LINEAR, alive[i]]
            bases[r - 1, _PAIR], bases[r - 1, _LINEAR] = spent, base[_LINEAR] + key[_LINEAR, pivot]
            r, opened = r - 1, True
            sizes[r] = count
    return True


@compiled
def _sum_lowest(key: Floats, alive: Positions, count: int, picks: int, lowest: Floats) -> float:
    """The sum of the `picks` lowest keys, which are left sorted in `lowest`."""
    for i in range(picks):
        lowest[i] = np.inf
    for i in range(count):
        value, place = key[alive[i]], picks - 1
        if value < lowest[place]:
            while place and lowest[place - 1] > value:
                lowest[place] = lowest[place - 1]
                place -= 1
            lowest[place] = value
    total = 0.0
    for i in range(picks):
        total += lowest[i]
    return total


@compiled
def _sieve(
    key: Floats, alive: Positions, count: int, picks: int, room: float, lowest: Floats
) -> int:
    """Keep the candidates that fit in some `picks` whose keys sum to less than `room`."""
    if count < picks:
        return 0
    spare = room - _sum_lowest(key, alive, count, picks, lowest)
    if spare <= 0:
        return 0
    kept, limit = 0, lowest[picks - 1] + spare
    for i in range(count):
        alive[kept] = alive[i]
        kept += key[alive[i]] <= limit
    return kept


@compiled
def _sort(key: Floats, count: int, order: Positions) -> None:
    """Insertion sort: a node inherits its parent's order, which is nearly right."""
    for i in range(count):
        place = i
        while place and key[order[place - 1]] > key[i]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = i


@compiled
def _largest_eigenvalue(
    room: float, least_inverse: float, picks: int, by_determinant: bool
) -> float:
    """Return an upper bound ρ on the eigenvalues of S_RR, scaled to a unit diagonal.

    It holds for any R that beats the cutoff. They sum to `picks`, so one large one makes the others
    small, which costs more than the `room` that the first bound leaves.
    """
    if by_determinant:
        return min(1 + room + math.sqrt(room * (room + 2)), picks)
    # The larger root of 1/ρ + (picks − 1)² / (picks − ρ) = trace.
    trace = picks + room / least_inverse
    middle = (picks - (picks - 2) * picks / trace) / 2
    return min(middle + math.sqrt(max(middle**2 - picks / trace, 0.0)) + 1e-6, picks)


@compiled
def _alone(inverse: float, numerator: float, by_determinant: bool) -> float:
    """Return what one row adds to a design's cost, apart from its interactions with others."""
    return math.log(inverse) if by_determinant else inverse * numerator


@compiled
def _interaction(
    s_ij: float,
    n_ij: float,
    inverse_i: float,
    inverse_j: float,
    damping: float,
    by_determinant: bool,
) -> float:
    """Return a lower bound on what row i adds to the cost of row j. `damping` is 1/ρ.

    Scale S_RR to I + E. Then (I + E)⁻¹ ⪰ I − E + E²/ρ, and −log det(I + E) ≥ tr(E²) / 2ρ.
    """
    bend = s_ij * damping / 2
    return (
        inverse_i
        * inverse_j
        * s_ij
        * (bend if by_determinant else bend * (inverse_i + inverse_j) - n_ij)
    )


@compiled
def _pair_keys(
    s: Floats,
    n: Floats,
    m: int,
    picks: int,
    damping: float,
    by_determinant: bool,
    key: Floats,
    work: Floats,
) -> None:
    """Gilmore and Lawler's bound: each row's own cost, plus its picks − 1 least interactions."""
    inverse, alone, terms, least = key[_INVERSE], work[0], work[1], work[2:]
    for j in range(m):
        alone[j] = _alone(inverse[j], n[j * m + j], by_determinant)
    for place in range(picks - 1):
        for j in range(m):
            least[place, j] = np.inf
    for i in range(m):
        s_row, n_row, own = s[i * m : (i + 1) * m], n[i * m : (i + 1) * m], inverse[i]
        passed_on = _SHARED * alone[i] / (picks - 1)
        for j in range(m):
            terms[j] = passed_on + _interaction(
                s_row[j], n_row[j], own, inverse[j], damping, by_determinant
            )
        terms[i] = np.inf
        # An insertion into every column's sorted list at once, which SIMD can do.
        for place in range(picks - 1):
            kept = least[place]
            for j in range(m):
                term, held = terms[j], kept[j]
                kept[j], terms[j] = (term if term < held else held), (held if term < held else term)
    for j in range(m):
        key[_PAIR, j] = (1 - _SHARED) * alone[j]
    for place in range(picks - 1):
        for j in range(m):
            key[_PAIR_BUT_ONE, j] = key[_PAIR, j] + _SHARED * alone[j] / (picks - 1)
            key[_PAIR, j] += least[place, j]


@compiled
def _condition(
    s: Floats,
    n: Floats,
    m: int,
    pivot: int,
    alive: Positions,
    count: int,
    out: Floats,
    work: Floats,
) -> None:
    """S and N among the live candidates once the pivot is chosen: one step of elimination."""
    row = pivot * m
    s_column, share, n_column = work[0], work[1], work[2]
    for i in range(count):
        s_column[i] = s[row + alive[i]]
        share[i] = s_column[i] / s[row + pivot]
        n_column[i] = n[row + alive[i]] - 0.5 * share[i] * n[row + pivot]
    for i in range(count):
        source, target = np.uint64(alive[i] * m), np.uint64(i * count)
        own_share, own_n = share[i], n_column[i]
        for j in range(np.uint64(count)):
            cell = source + np.uint64(alive[j])
            out[0, target + j] = s[cell] - own_share * s_column[j]
            out[1, target + j] = n[cell] - own_share * n_column[j] - share[j] * own_n
