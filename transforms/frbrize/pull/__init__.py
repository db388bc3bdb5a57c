"""Pull: bring what is new at a source to the local disk, as files."""
