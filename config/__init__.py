"""Files to objects: site and scenario schemas, units, EPANET import and the example sites."""
