"""The store: one DuckDB file. Only this subpackage imports DuckDB.

Invariants
----------
- A store appears whole or not at all: it is built under another name and renamed into place.
- A file is opened for writing only after a read-only look has shown that it is a store of this format.
- The file is held for one short transaction at a time, so that readers can get in between.
- A batch's rows and its ledger entries commit together, and a batch already in the ledger is skipped.
- A batch that cannot be committed waits in the store's `.work` folder, and is committed before any planning.
- One process at a time writes a given sweep.
"""
