"""`python -m surtido` is the `surtido` command."""

import sys
from pathlib import Path

from deployments.cli import main

if __name__ == "__main__":
    # Python puts the current folder on the path. Worker processes inherit the path, and would
    # import the user's tasks.py in place of ours.
    if not sys.flags.safe_path and Path(sys.path[0]) != Path(__file__).parents[1]:
        del sys.path[0]
    sys.exit(main())
