"""The application: checks, advisories, scheduler, store, console, reports and command line."""
