"""`python -m robos_lab`, which is the `robos-lab` command."""

import sys

from ._command import main

if __name__ == "__main__":
    sys.exit(main())
