"""`python -m jaxrec` is the `jaxrec` command."""

import sys

from jaxrec.cli import main

if __name__ == "__main__":
    sys.exit(main())
