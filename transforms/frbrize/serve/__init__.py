"""Serve a catalogue folder: its dashboard, a browser, its entities as linked data, and SPARQL. Nothing here writes."""
