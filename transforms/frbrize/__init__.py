"""Turn a library or museum catalogue into Works, Expressions, Manifestations and Items."""
