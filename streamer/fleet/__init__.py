"""The same engine on Dask, for more sites than one process can carry. An optional extra."""
