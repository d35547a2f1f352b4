"""Users' own functions: loading them, calling them under guard, and reading what they return."""
