"""The MARC serialisations. Each finds where the values lie (a draft); `assembly` does the rest for all of them."""
