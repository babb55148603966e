"""``python -m locagg_app``, for where the ``locagg`` script is not on the path."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
