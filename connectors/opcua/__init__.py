"""OPC UA: `client` talks to the plant, and `server` serves advisories and simulated tags."""

import logging

# At DEBUG asyncua logs whole requests, passwords included. It also logs a traceback for each failure to
# connect or listen, which this package reports in one line of its own.
logging.getLogger("asyncua").setLevel(logging.ERROR)
for _name in ("asyncua.client", "asyncua.server.server"):
    logging.getLogger(_name).setLevel(logging.CRITICAL + 1)
