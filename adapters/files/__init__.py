"""Tables, mappings and parameter files on disk."""
