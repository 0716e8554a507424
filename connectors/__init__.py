"""The outside world, in tags, samples and quality: OPC UA, InfluxDB and files."""
