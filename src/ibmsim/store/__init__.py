"""The HDF5 layout: atomic writing, chunked reading and provenance."""
