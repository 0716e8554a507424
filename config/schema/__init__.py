"""The keys of site and scenario files, one class a table. Defaults stay with the objects that they make."""
