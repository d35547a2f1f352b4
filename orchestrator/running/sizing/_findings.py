"""What a pilot's batches show of a study's methods, besides their cost."""

from orchestrator.display import warn
from workers import Batch, Task, machine_fault, was_ended


class Findings:
    """Gathers the failures and warnings of some batches.

    Attributes
    ----------
    unfinished : by series or plug-in, how a call crashed, hung or met a fault of the machine
    """

    def __init__(self) -> None:
        self.unfinished: dict[str, str] = {}
        self._first_errors: dict[str, str] = {}
        self._worked: set[str] = set()
        self._warnings: dict[str, None] = {}

    def add(self, task: Task, batch: Batch) -> None:
        self._warnings |= dict.fromkeys(batch.warnings)
        width = len(task.block.replicates)
        for place, cell in enumerate(task.listed):
            # These are called in turn before any series, and the error of one begins with its kind and its name.
            before = {"layout": cell.layout, "returns": cell.returns, "selection": task.selection or ""}
            for series, errors in batch.errors.items():
                for error in dict.fromkeys(map(errors.get, range(place * width, (place + 1) * width))):
                    self._note(series, before, error)

    def _note(self, series: str, before: dict[str, str], error: str | None) -> None:
        last_called = series
        for kind, name in before.items():
            if error and error.startswith(start := f"{kind} {name}: "):
                last_called, error = name, error.removeprefix(start)
                break
            self._worked.add(name)
        if error is None:
            self._worked.add(last_called)
        elif trouble := machine_fault(error) or was_ended(error):
            self.unfinished.setdefault(last_called, trouble)
        else:
            self._first_errors.setdefault(last_called, error)

    def tell(self) -> None:
        for warning in self._warnings:
            warn(warning)
        for name, trouble in self.unfinished.items():
            warn(f"In the pilot, {name} did not finish, so the time may be far longer than estimated. {trouble}")
        for name, error in self._first_errors.items():
            if name not in self._worked:
                warn(f"In the pilot, {name} failed on every call. Correct it before a run. The first: {error}")
