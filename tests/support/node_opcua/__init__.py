"""Runs node-opcua, a second OPC UA stack, as a plant or as an HMI."""

import asyncio
import json
import shutil
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

_HERE = Path(__file__).parent


class NodePeer:
    """A script that takes one JSON request a line, and answers each on a line that starts with "@"."""

    def __init__(self, process):
        self._process = process

    async def answer(self):
        chatter = []
        while line := (await asyncio.wait_for(self._process.stdout.readline(), 180)).decode():
            if line.startswith("@"):
                return json.loads(line[1:])
            chatter.append(line)
        pytest.fail("node-opcua ended:\n" + "".join(chatter))

    async def ask(self, **request):
        self._process.stdin.write(json.dumps(request).encode() + b"\n")
        return await self.answer()


@asynccontextmanager
async def node_peer(script, **options):
    node = shutil.which("node")
    if not node or not (_HERE / "node_modules" / "node-opcua").is_dir():
        pytest.skip("needs Node.js and `npm install --no-package-lock --prefix tests/support/node_opcua`")
    process = await asyncio.create_subprocess_exec(
        node,
        _HERE / script,
        json.dumps(options, default=str),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
    )
    try:
        yield NodePeer(process)
    finally:
        if process.returncode is None:
            process.kill()
        await process.communicate()
