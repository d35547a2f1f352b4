"""The pictures of an assessment. Only these files import Matplotlib."""
