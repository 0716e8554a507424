"""A small main, and ways to vary it."""

import pytest

from surgewise.config.errors import ConfigError
from surgewise.service.files import load_site

PIPE = {"length": "2000", "diameter": "0.5", "wave_speed": "1000", "darcy_f": "0.02"}
VALVE = {"diameter": "0.5", "type": '"gate"'}
NODES = """
[[reservoir]]
id = "UPPER"
elevation = 90
level = 100
[[junction]]
id = "VALVE_IN"
elevation = 10
[[outlet]]
id = "AIR"
elevation = 10
"""
PUMP = """
[[pump]]
id = "P1"
from = "UPPER"
to = "VALVE_IN"
rated_flow = 0.25
rated_head = 60
rated_speed = 1500
efficiency = 0.8
"""
TANK = '[[surge_tank]]\nid = "T"\nnode = "VALVE_IN"\nbottom = 80\ntop = 110\ndiameter = 3\n'
OPCUA = '[opcua]\nendpoint = "opc.tcp://127.0.0.1:4841"\nsecurity = "none"\n'
CLOSE = '[[event]]\naction = "move"\ntarget = "V1"\nto = 0\nover = 20\n'


def lines(keys):
    return "".join(f"{key} = {value}\n" for key, value in keys.items() if value is not None)


def site_text(more="", *, top="", pipe=None, valve=None):
    """`pipe` and `valve` hold TOML values by key, with None to leave a key out."""
    return (
        f"format = 1\n{top}\n{NODES}"
        + '[[pipe]]\nid = "MAIN"\n'
        + lines({"from": '"UPPER"', "to": '"VALVE_IN"'} | PIPE | (pipe or {}))
        + '[[valve]]\nid = "V1"\nfrom = "VALVE_IN"\nto = "AIR"\n'
        + lines(VALVE | (valve or {}))
        + more
    )


class Folder:
    def __init__(self, path):
        self.path = path

    def write(self, name, text, encoding="utf-8"):
        (self.path / name).write_bytes(text.encode(encoding))
        return self.path / name

    def load(self, more="", **parts):
        return load_site(self.write("site.toml", site_text(more, **parts)))

    def element(self, element_id, more="", **parts):
        return self.load(more, **parts).network.elements[element_id]

    def problems(self, more="", **parts):
        return self.problems_of(lambda: self.load(more, **parts))

    def problem(self, more="", **parts):
        (only,) = self.problems(more, **parts)
        return only

    def problems_of(self, action):
        with pytest.raises(ConfigError) as caught:
            action()
        prefix = str(self.path / "x")[:-1]
        return [problem.replace(prefix, "") for problem in caught.value.problems]
