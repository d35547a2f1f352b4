"""The keys of a stored fingerprint, for the callers that still read them."""

DATA, IMPORTED, WORKING_FOLDER, STORE_FOLDER = "data files", "imported modules", "working folder", "store's folder"
BY_PLUGIN = (DATA, IMPORTED, "NumPy's distributions")
