"""Let `python -m gnuradio.sparsebeam` stand for the sparsebeam command."""

import sys

from .cli.main import main

sys.exit(main())
