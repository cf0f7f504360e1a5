"""These limits bound the input. Each is checked before the work that it bounds."""

MAX_BYTES = 64 * 2**20
"""A file may have this many bytes, after unzipping."""
MAX_SETTINGS_BYTES = 2**20
"""A config file or a matrix file may have this many bytes."""
MAX_LINES = 2_000_000
MAX_LINE = 1_000_000
"""One line of a sequence file may have this many characters."""
MAX_SEQUENCES = 1000
MAX_LENGTH = 100_000
MAX_NAME = 1000
MAX_TREE_TEXT = 4 * 2**20
"""The first tree of a file must end within this many characters."""
MAX_TREE_NODES = 20_000
MAX_TREE_DEPTH = 5000
MAX_GENES = 100
