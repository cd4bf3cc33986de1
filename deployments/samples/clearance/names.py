"""Names for the sample fashion chain."""

from collections.abc import Sequence

CENTRES = ("Zaragoza", "Lelystad", "Madrid")
GROUPS = (
    *("Shirts", "Dresses", "Coats", "T-shirts", "Trousers"),
    *("Blazers", "Skirts", "Knitwear", "Shoes", "Accessories"),
)
_COUNTRY_CODES = (
    "ES FR IT DE PT GB MX PL US CN JP TR GR BR NL BE RO SA KR CA AE CH AT SE IL AU IN CO CL IE HU "
    "CZ HR ID TH MY PH SG ZA MA EG KW QA NO DK FI BG RS SK SI LT LV EE CY MT LU UY PE EC CR PA GT "
    "DO JO LB BH OM KZ GE AM TN VN NZ"
)
COUNTRIES = tuple(_COUNTRY_CODES.split())


def nth(names: Sequence[str], index: int) -> str:
    """Return the name at `index`. Past the end, the names repeat with a number added."""
    lap, at = divmod(index, len(names))
    return f"{names[at]} {lap + 1}" if lap else names[at]
