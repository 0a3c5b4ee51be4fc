"""The user's data as they come: frames, arrays, sparse matrices and partitions on Dask."""
