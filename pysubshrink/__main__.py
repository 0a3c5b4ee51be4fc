"""`python -m pysubshrink` is the `subshrink` command."""

import sys

from pysubshrink.cli import main

if __name__ == "__main__":
    sys.exit(main())
