"""EPANET models to site files, through WNTR."""
