"""`python -m lnox`."""

import sys

from lnox.cli import main

if __name__ == "__main__":
    sys.exit(main())
