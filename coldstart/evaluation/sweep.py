"""Scoring every cell on every seed."""

import warnings
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from coldstart.base.arrays import Floats, Mask
from coldstart.base.errors import InputError, check_count
from coldstart.base.kernels import CORES
from coldstart.data import Ratings
from coldstart.evaluation import workers
from coldstart.evaluation.checkpoint import Checkpoint
from coldstart.evaluation.options import SweepOptions, protocol_of, settings_for
from coldstart.evaluation.protocols.effort import Behaviour, Costs
from coldstart.evaluation.protocols.metrics import Popularity
from coldstart.evaluation.settings import Cell, Scores, Settings
from coldstart.statistics import Panel

MAX_SEEDS = 1000
_ASSUMED = Costs()
_USUAL_SEEDS, _PAPER_SEEDS, _FEWEST_SEEDS = 10, 15, 3
# A very large log has new users to spare and models that hardly vary, so by default it gets only as
# many seeds as fit this many ratings in all.
_RATINGS_FITTED = 80_000_000
# Below this many ratings × seeds, starting processes takes longer than the work.
_WORTH_PROCESSES = 250_000
# Above this many ratings, the fit keeps every core busy, and a copy in each process only takes
# memory.
_TOO_LARGE_TO_COPY = 10_000_000


@dataclass(frozen=True)
class Sweep:
    """A finished sweep. `scores` has a row for each cell, with an entry for each seed."""

    ratings: Ratings
    settings: Settings
    seeds: range
    cells: Sequence[Cell]
    scores: list[list[Scores]]
    checkpoint: Checkpoint
    costs: Costs = _ASSUMED  # as for the first release's pickles

    @cached_property
    def panel(self) -> Panel:
        users = [scores.users for scores in self.scores[0]]
        return Panel(np.concatenate(users), np.repeat(self.seeds, list(map(len, users))))

    @cached_property
    def is_niche(self) -> Mask:
        """For each score, whether its user is in the third with the least mainstream likes."""
        own = Popularity.of(self.ratings).of_users
        known = own[np.unique(self.panel.users)]
        known = known[~np.isnan(known)]
        return np.asarray(own[self.panel.users] <= (np.quantile(known, 1 / 3) if len(known) else 0))

    def has(self, metric: str) -> bool:
        """Whether a metric was measured: plays have no MSE, and the paper's protocol no NDCG."""
        return not np.isnan(self.values(0, metric)).all()

    def values(self, cell: int, metric: str) -> Floats:
        return np.concatenate(
            [
                scores.metrics.get(metric, np.full(len(scores.users), np.nan))
                for scores in self.scores[cell]
            ]
        )


def run_sweep(
    ratings: Ratings,
    cells: Sequence[Cell],
    seeds: int | None,
    base: Settings,
    options: SweepOptions,
    decided: Sequence[int],
) -> Sweep:
    """Score every cell on every seed. `decided` are the cells that the decision is between."""
    if seeds is None:
        affordable = int(np.clip(_RATINGS_FITTED // len(ratings), _FEWEST_SEEDS, _USUAL_SEEDS))
        seeds = _PAPER_SEEDS if protocol_of(options) == "paper" else affordable
    first = check_count(options.get("seed", 0), "seed", 0)
    chosen = range(first, first + check_count(seeds, "seeds", high=MAX_SEEDS))
    settings, usual = settings_for(ratings, cells, decided, base, options), _ASSUMED
    if (folder := options.get("behaviour")) is not None:
        usual, named = Behaviour.of(folder)
        settings = replace(settings, named=named)
    costs = Costs.of(options.get("costs"), usual)
    return replace(score_cells(ratings, settings, chosen, cells, options), costs=costs)


def score_cells(
    ratings: Ratings,
    settings: Settings,
    chosen: range,
    cells: Sequence[Cell],
    options: SweepOptions,
) -> Sweep:
    """Score cells on the `chosen` seeds. The `options` only say where, and whom to tell."""
    store = Checkpoint(options.get("checkpoint"), ratings, settings)
    table = {seed: [store.load(seed, cell) for cell in cells] for seed in chosen}
    missing = {
        seed: [at for at, scores in enumerate(row) if scores is None] for seed, row in table.items()
    }
    jobs = {seed: [cells[at] for at in places] for seed, places in missing.items() if places}
    report = options.get("progress") or (lambda stage, done: None)
    resumed = len(chosen) - len(jobs)
    report(f"Seeds done: {resumed} of {len(chosen)}", resumed / len(chosen))
    with closing(
        _dispatch(ratings, settings, jobs, options.get("workers"), options.get("scheduler"))
    ) as finished:
        for done, (seed, results) in enumerate(finished, start=resumed + 1):
            for at, scores in zip(missing[seed], results, strict=True):
                table[seed][at] = scores
                store.save(seed, cells[at], scores)
            report(f"Seeds done: {done} of {len(chosen)}", done / len(chosen))

    rows = [[scores for scores in row if scores] for row in zip(*table.values(), strict=True)]
    if sum(len(scores.users) for scores in rows[0]) < 2:
        raise InputError("too few new users have a rating to test on; use more seeds or more data")
    _pass_on(note for row in rows for scores in row for note in scores.notes[:1])
    return Sweep(ratings, settings, chosen, cells, rows, store)


def _pass_on(notes: Iterable[str]) -> None:
    """Repeat the workers' warnings, once for each kind."""
    for note in {
        note.translate(dict.fromkeys(b"0123456789")): note for note in sorted(notes)
    }.values():
        warnings.warn(note, stacklevel=5)


def _dispatch(
    ratings: Ratings,
    settings: Settings,
    jobs: workers.Jobs,
    cores: int | None,
    scheduler: str | None,
) -> workers.Finished:
    if scheduler is not None and jobs:
        return workers.on_cluster(ratings, settings, jobs, scheduler)
    small = len(ratings) * len(jobs) < _WORTH_PROCESSES or settings.protocol == "paper"
    count = CORES if cores is None else check_count(cores, "workers", high=1024)
    stays_here = any(hook.identity is None for hook in settings.hooks)
    if (
        stays_here
        or min(count, len(jobs)) < 2
        or (cores is None and (small or len(ratings) > _TOO_LARGE_TO_COPY))
    ):
        return workers.in_this_process(ratings, settings, jobs, count)
    return workers.in_processes(ratings, settings, jobs, count)
