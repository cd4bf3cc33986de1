"""The source's tabu search (its section 4.2.1), written plainly and priced by Surtido's model."""

import random
import time
from collections import defaultdict

from solvers.alliances.baseline import nested_frequencies
from solvers.alliances.problem import AllianceProblem


class _Alliances:
    """At first one per member. Each orders as seldom as the slowest of its lines did alone."""

    def __init__(self, problem: AllianceProblem) -> None:
        self.problem = problem
        by_member = defaultdict(list)
        for position, line in enumerate(problem.lines):
            by_member[line.member].append(position)
        self.groups = list(by_member.values())
        self.alone: dict[int, int] = {}
        for group in self.groups:
            found = nested_frequencies(problem, [problem.lines[at] for at in group])
            self.alone |= {at: max(1, round(n)) for at, n in zip(group, found, strict=True)}
        self.costs = [self.cost(group) for group in self.groups]

    def cost(self, group: list[int], orders: int | None = None) -> float:
        if not group:
            return 0.0
        problem, orders = self.problem, orders or min(self.alone[at] for at in group)
        lines = [problem.lines[at] for at in group]
        lots: dict[str, float] = defaultdict(float)
        for line in lines:
            lots[line.sku] += line.annual_demand / orders
        total = orders * problem.order_cost
        for line in lines:
            offer, lot = problem.prices[line.sku], lots[line.sku]
            price = offer.price
            if lot > offer.discount_from:
                price = max(price - problem.discount_per_unit * lot, offer.min_price)
            total += price * line.annual_demand * (1 + problem.instalment_rate * line.instalments)
            total += orders * line.order_cost + line.holding_cost * line.annual_demand / orders / 2
        return total


def tabu_search(problem: AllianceProblem, seed: int, seconds: float) -> tuple[float, bool]:
    """Give the cost, and whether the search ended by its own rule."""
    rng, deadline = random.Random(seed), time.process_time() + seconds
    alliances = _Alliances(problem)
    groups, costs = alliances.groups, alliances.costs
    patience = len(groups) ** 2 * len(problem.prices)
    tabu_until: dict[tuple[int, int], int] = {}
    failures = step = 0
    while failures < patience and len(groups) > 1 and time.process_time() < deadline:
        step += 1
        one, other = rng.sample(range(len(groups)), 2)
        if not groups[one]:
            continue
        sent = [rng.choice(groups[one])]
        back = [rng.choice(groups[other])] if groups[other] and rng.random() < 0.5 else []
        arrivals = [(sent[0], other), *((line, one) for line in back)]
        first = [at for at in groups[one] if at not in sent] + back
        second = [at for at in groups[other] if at not in back] + sent
        new = alliances.cost(first), alliances.cost(second)
        allowed = all(tabu_until.get(arrival, 0) < step for arrival in arrivals)
        if allowed and sum(new) < costs[one] + costs[other]:
            groups[one], groups[other], (costs[one], costs[other]) = first, second, new
            departures = [(sent[0], one), *((line, other) for line in back)]
            tabu_until |= dict.fromkeys(departures, step + patience // 4)
            failures = 0
        else:
            failures += 1
    # The source then draws frequencies at random. Trying them all can only do better.
    frequencies = range(1, max(alliances.alone.values()) + 1)
    total = sum(min(alliances.cost(group, orders) for orders in frequencies) for group in groups)
    return total, failures >= patience
