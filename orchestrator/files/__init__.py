"""Users' files: telling their encoding, and writing one without harming another."""

from ._encodings import evident_encoding
from ._job_folder import explaining_a_jobs_files, in_this_job, job_folder
from ._writing import output_path, page_path, replacing, write_page
