"""The alliances plan's declaration."""

from schemas.catalogue import ALLIANCES
from tasks.plans.alliances.cross_checks import cross_check
from tasks.plans.plan import Plan

PLAN = Plan(ALLIANCES, cross_check=cross_check)
