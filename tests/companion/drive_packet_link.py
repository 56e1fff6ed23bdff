"""Runs the compiled packet example, made finite, and prints the label that counts its packets."""

import os
import runpy
import sys
from pathlib import Path

from PyQt5.QtWidgets import QApplication

from support.flowgraphs import run


def main():
    script, _application = Path(sys.argv[1]), QApplication([])
    example = runpy.run_path(str(script))
    top = example[script.stem]()
    example["snippets_main_after_start"](top)
    run(top)
    top.count_timer.timeout.emit()
    print(top.counts, flush=True)
    os._exit(0)  # Qt and GNU Radio tear down in no safe order


if __name__ == "__main__":
    main()
