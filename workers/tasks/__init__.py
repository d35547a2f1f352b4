"""Computing a task: its backtests, the selection, and every series on them."""
