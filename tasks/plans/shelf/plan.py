"""The shelf plan's declaration."""

from schemas.catalogue import SHELF
from tasks.plans.plan import Plan
from tasks.plans.shelf.cross_checks import cross_check

PLAN = Plan(SHELF, cross_check=cross_check)
