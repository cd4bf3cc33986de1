"""The factors that multiply a line's level.

`factors` gathers them: `weekdays`, the year that all lines share (`pooled`), the departures from
it of categories, SKUs and lines (`own`), and `trends`.
"""

from solvers.demand.auto.seasons.factors import Seasons, find_seasons

__all__ = ["Seasons", "find_seasons"]
