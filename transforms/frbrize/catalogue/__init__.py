"""The catalogue folder: immutable Parquet files, and one manifest whose replacement is the commit."""
