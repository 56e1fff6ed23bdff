"""Print the directory, relative to the prefix given, that this Python imports packages from."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1]).resolve()
searched = [Path(path).resolve() for path in (*site.getsitepackages(), site.getusersitepackages())]
for directory in searched:
    # Asking for lib keeps the prefix /usr out of /usr/local/lib.
    if directory.is_relative_to(prefix) and directory.relative_to(prefix).parts[0].startswith(
        "lib"
    ):
        print(directory.relative_to(prefix))
        break
else:
    sys.exit(1)
