"""InfluxDB 1.x, 2.x and 3, through InfluxQL and line protocol, which all three serve."""
