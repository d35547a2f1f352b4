"""Users' files: telling their encoding, and writing one without harming another."""

from ._encodings import evident_encoding
from ._writing import output_path, page_path, replacing, write_page
