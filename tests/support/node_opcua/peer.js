// What both scripts share: their options, their certificate store and the line protocol.
const readline = require("node:readline");
const { OPCUACertificateManager } = require("node-opcua");

const options = JSON.parse(process.argv[2]);

function say(answer) {
  console.log("@" + JSON.stringify(answer));
}

function certificateStore(name) {
  return new OPCUACertificateManager({
    rootFolder: `${options.folder}/${name}`,
    automaticallyAcceptUnknownCertificate: false,
  });
}

async function serve(handle) {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    say(await handle(JSON.parse(line)).catch((error) => ({ error: error.message })));
  }
  process.exit(0);
}

module.exports = { options, say, certificateStore, serve };
