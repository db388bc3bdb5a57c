"""RDF: the files of a source become one graph, and paths through it become the fields of records."""
