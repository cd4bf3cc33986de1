"""Independent pieces of a problem, and what is known of their answers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from solvers.purchase.limits import Limit, Plan
from solvers.purchase.needs import Needs
from solvers.purchase.projection import NOISE, Goals, project, score, total


@dataclass(frozen=True)
class Piece:
    """Lines that must be planned together, and the limits that tie them."""

    lines: tuple[Needs, ...]
    limits: tuple[Limit, ...] = ()

    def whole_variables(self) -> int:
        return sum(len(slots) for needs in self.lines for slots in needs.free_slots.values())

    def allows(self, plan: Plan) -> bool:
        return all(limit.allows(plan) for limit in self.limits) and all(
            _within_own_limits(needs, plan[needs]) for needs in self.lines
        )


@dataclass(frozen=True)
class Answer:
    plan: Plan
    bounds: Goals
    """For each goal, the least of any plan that does as well as this one on the goals before."""

    @cached_property
    def goals(self) -> Goals:
        return score_plan(self.plan)

    def proven(self) -> list[bool]:
        pairs = zip(self.goals, self.bounds, strict=True)
        return [value - bound <= 1e-5 + 1e-9 * value for value, bound in pairs]


def score_plan(plan: Plan) -> Goals:
    return total(score(needs.line, pallets) for needs, pallets in plan.items())


def _within_own_limits(needs: Needs, pallets: tuple[int, ...]) -> bool:
    stock = project(needs.line, pallets).stock
    return all(
        count >= needs.line.min_pallets and stock[slot.arrives] <= slot.max_stock + NOISE
        for slot, count in zip(needs.line.slots, pallets, strict=True)
        if count and slot.fixed_pallets is None
    )


def narrow(limits: Iterable[Limit], lines: Iterable[Needs]) -> list[Limit]:
    """The limits as they are when only these lines order."""
    kept = set(lines)
    narrowed = [
        replace(limit, members=tuple(needs for needs in limit.members if needs in kept))
        for limit in limits
    ]
    return [limit for limit in narrowed if limit.members]


def tie_together(binding: Sequence[Limit], limits: Sequence[Limit]) -> list[Piece]:
    """The pieces that the binding limits make, each with every limit that lies within it."""
    groups: list[dict[Needs, None]] = []  # dictionaries, because sets have no stable order
    for limit in binding:
        merged = dict.fromkeys(limit.members)
        apart = []
        for group in groups:
            if group.keys().isdisjoint(merged):
                apart.append(group)
            else:
                merged = group | merged
        groups = [*apart, merged]
    return [
        Piece(tuple(group), tuple(one for one in limits if all(n in group for n in one.members)))
        for group in groups
    ]


def first_answer(piece: Piece) -> Answer:
    """Ordering nothing is always allowed, and no plan changes what comes before its first order."""
    plan = {needs: needs.overrides for needs in piece.lines}
    settled = (
        score(replace(n.line, counted=range(n.line.counted.start, n.periods.start)), n.overrides)
        for n in piece.lines
    )
    return Answer(plan, total(settled)._replace(stock=score_plan(plan).stock))
