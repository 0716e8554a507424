"""Reads whole points back, which only the tests need."""

from contextlib import closing

from surgewise.connectors.influx.influxql import select
from surgewise.connectors.influx.points import Point, seconds
from surgewise.connectors.influx.transport import Transport


def stored_points(settings, measurement, start, end, tags=None):
    one_field = select(measurement, "any", tags or {}, start.timestamp(), end.timestamp())
    with closing(Transport(settings)) as transport:
        chunks = transport.query([one_field.replace('"any"::field', "*", 1)])
    points = [
        Point(measurement, seconds(row[0]), _fields(chunk.columns[1:], row[1:]), chunk.tags)
        for chunk in chunks
        for row in chunk.rows
    ]
    return sorted(points, key=lambda point: point.time)


def _fields(keys, values):
    return {key: value for key, value in zip(keys, values, strict=True) if value is not None}
