"""What `sparsebeam bench` measures. Each module's run(quick) returns (what, result) rows."""

Rows = list[tuple[str, str]]
