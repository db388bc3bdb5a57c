"""Publish: write the catalogue as triples in one vocabulary, to a file or a store."""
