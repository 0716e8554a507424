"""The release that is running, which every stored result records."""

from importlib.metadata import version

VERSION = version("surgewise")
