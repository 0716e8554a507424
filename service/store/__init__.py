"""The service's own SQLite file: one module, and one schema file, for each kind of thing in it."""
