"""The store: one DuckDB file. Only this subpackage imports DuckDB.

Invariants
----------
- A store appears whole or not at all: it is built under another name and renamed into place.
- A file is opened for writing only after a read-only look has shown that it is a store of a known format.
- Reading never changes the file. An older format is migrated inside the first transaction that writes.
- A transaction goes straight into the file, or is lost whole: the file alone holds all that is committed.
- The file is held for one short transaction at a time, so that readers can get in between.
- Opening and closing the file leaves any other connection in the process its lock.
- A batch's rows and its ledger entries commit together, and a batch already in the ledger is skipped.
- A batch that cannot be committed waits in the store's `.work` folder, and is committed before any planning.
  Moving or removing a sweep's results disowns the batches that wait for it.
- A sweep's kept tables are deleted in the transaction that changes it, and are written only if it has not changed
  since they were computed.
- One process at a time writes a given sweep's results.
- A user's query can write nothing, except an export's draft.
- Nothing that a user made or changed in the file is dropped or replaced.
"""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._retrying import RetryingStore
    from .file._catalog import Connection
    from .file._connection import create, engine, reading, writing
    from .file._errors import storage_errors
    from .file._integrity import check_rows
    from .file._location import DEFAULT_DB, PathLike, is_same_file, is_writable, log_file, store_path, work_folder
    from .file._locks import LockedError, when_free
    from .queries._arrays import cell_units, cell_values, failed_cells, reach, series_arrays
    from .queries._export import export_query
    from .queries._expressions import Expression, Rows, check_by
    from .queries._groups import Axis, Bins, axes, axis_of, grouping
    from .queries._kept import has_kept_tables, keep_tables, kept_table
    from .queries._pairing import Pairing, pairing
    from .queries._readings import is_current, partly_logged, progress, totals, view_frame
    from .queries._user_sql import query_frame, query_rows
    from .rows._acceptances import began_before_format_3, record_acceptance
    from .rows._batches import BatchReader
    from .rows._fingerprint import Fingerprint
    from .rows._ledger import Places, committed_blocks, committed_places
    from .rows._merging import RESULTS_AT_ONCE, Contribution, Copier
    from .rows._package import (
        Probes,
        cell_sizes,
        dealings,
        load_probes,
        load_sources,
        save_shard,
        save_sources,
        versions_used,
    )
    from .rows._populations import load_population
    from .rows._records import Sweep, all_sweeps, claim, get_sweep, is_running
    from .rows._removing import delete_sweep, drop_series, failed_results, reset_cells, reset_series, retry_failed
    from .rows._runs import begin_run, end_run
    from .rows._saving import save_sweep
    from .rows._writer import Writer
else:
    __getattr__ = lazy_exports(__name__)
