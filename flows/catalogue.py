"""Every plan's flow."""

from collections.abc import Callable
from typing import Any, Protocol

from prefect import Flow

from tasks.publish.draft import Draft
from tasks.runtime.bundle import PlanInputs
from tasks.runtime.job import Job


class PlanFlow(Protocol):
    """What the module of a plan's flow offers."""

    @property
    def draft_plan(self) -> Callable[[Job[Any], PlanInputs], Draft]:
        """The plan's own steps, from checked inputs to files that are not yet published."""

    @property
    def run(self) -> Flow[[Job[Any]], Draft]:
        """The whole run, from the extracts to the published plan."""


def flow_of(plan: str) -> PlanFlow:
    """Import only the plan that is asked for, since each loads its own solver libraries."""
    match plan:
        case "purchase":
            from flows import purchase

            return purchase
        case "clearance":
            from flows import clearance

            return clearance
        case "shelf":
            from flows import shelf

            return shelf
        case "alliances":
            from flows import alliances

            return alliances
        case "dual-channel":
            from flows import dual_channel

            return dual_channel
    raise KeyError(plan)
