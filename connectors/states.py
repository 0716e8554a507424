"""The words in which historians record a two-state tag."""

_ON = ("on", "true", "running", "run", "yes", "wahr", "ein", "运行")
_OFF = ("off", "false", "stopped", "stop", "no", "falsch", "aus", "停止")

# "Open" and "closed" are not here: for a valve in per cent, open is not 1.
STATES = dict.fromkeys(_ON, 1.0) | dict.fromkeys(_OFF, 0.0)
