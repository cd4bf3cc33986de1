"""Find what an environment holds under terms that have not been read and accepted."""

import re
from importlib.metadata import distributions

# Weak copyleft (MPL, EPL, LGPL) binds only changes to the library itself.
ACCEPTED = re.compile(
    r"MIT(-0)?|0BSD|(3-Clause )?BSD(-[23]-Clause)?|ISC|Apache(-2\.0| Software)|PSF-2\.0|Zlib"
    r"|CC0-1\.0|CNRI-Python|MPL-2\.0|Mozilla Public|Artistic"
)
BUNDLED = {
    "numpy": "libgfortran|libquadmath|libscipy_openblas",
    "scipy": "libgfortran|libquadmath|libscipy_openblas",
    "pyscipopt": "libgfortran|libquadmath|libscip",
    "ortools": "libabsl|libbz2|libCbc|libCgl|libClp|libCoinUtils|libOsi|libhighs|libortools"
    r"|libprotobuf|libre2|libscip|libutf8_validity|libz\.",
}
"""The native libraries of others that each package may bring, as docs/install.md lists them."""


def unaccepted(site_packages):
    found = []
    for package in distributions(path=[str(site_packages)]):
        name, offered = package.name.lower(), _offered(package.metadata)
        if not any(map(_is_accepted, offered)):
            found.append(f"{name} is under {' or '.join(offered)[:80] or 'no licence'}")
        bundled = (f.name for f in package.files or () if f.parent.name.endswith(".libs"))
        known = re.compile(BUNDLED.get(name, "$"))
        found += [f"{name} bundles {library}" for library in bundled if not known.match(library)]
    return sorted(found)


def _offered(metadata):
    """The licences to choose from."""
    if expression := metadata.get("License-Expression"):
        return [expression] if "(" in expression else expression.split(" OR ")
    classifiers = metadata.get_all("Classifier", [])
    named = [each.split(" :: ")[-1] for each in classifiers if each.startswith("License ::")]
    return named or metadata.get_all("License", [])


def _is_accepted(licence):
    parts = re.split(" AND | OR ", licence)
    return all(
        ACCEPTED.fullmatch(re.split(" [Ll]icen[sc]e", part)[0].strip("()")) for part in parts
    )
