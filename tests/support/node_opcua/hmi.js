// An HMI that logs in over an encrypted channel, asks for the standing alarms, and acknowledges them.
const fs = require("node:fs");
const ua = require("node-opcua");
const { options, certificateStore, serve } = require("./peer");

const FIELDS = ["EventId", "EventType", "ConditionName", "Message", "Severity", "AckedState.Id"];
const store = certificateStore("hmi");

function newClient() {
  return ua.OPCUAClient.create({
    securityMode: ua.MessageSecurityMode.SignAndEncrypt,
    securityPolicy: ua.SecurityPolicy.Basic256Sha256,
    clientCertificateManager: store,
    connectionStrategy: { maxRetry: 0 },
  });
}

async function standingAlarms(session) {
  const subscription = await session.createSubscription2({ requestedPublishingInterval: 50, publishingEnabled: true });
  const filter = ua.constructEventFilter(FIELDS, ua.ofType("ConditionType"));
  filter.selectClauses.push(
    new ua.SimpleAttributeOperand({ typeDefinitionId: "i=2782", attributeId: ua.AttributeIds.NodeId }),
  );
  const item = await subscription.monitor(
    { nodeId: "i=2253", attributeId: ua.AttributeIds.EventNotifier },
    { filter, queueSize: 100 },
    ua.TimestampsToReturn.Both,
  );
  const alarms = [];
  const refreshed = new Promise((resolve) =>
    item.on("changed", (fields) => {
      const [eventId, type, name, message, severity, acknowledged, condition] = fields.map((field) => field.value);
      if (type.value === ua.ObjectTypeIds.RefreshEndEventType) resolve(alarms);
      else if (name) alarms.push({ eventId, condition, name, message: message.text, severity, acknowledged });
    }),
  );
  const status = await ua.callConditionRefresh(session, subscription.subscriptionId);
  if (!status.isGood()) throw new Error(status.name);
  return refreshed;
}

async function acknowledgeAll({ endpoint, userName, password, comment }) {
  const client = newClient();
  try {
    await client.connect(endpoint);
    const session = await client.createSession({ type: ua.UserTokenType.UserName, userName, password });
    const results = [];
    for (const { eventId, condition, ...alarm } of [...(await standingAlarms(session))]) {
      results.push({ ...alarm, status: (await session.acknowledgeCondition(condition, eventId, comment)).name });
    }
    await session.close();
    return { alarms: results };
  } finally {
    await client.disconnect();
  }
}

async function introduce() {
  await store.initialize();
  await store.trustCertificate(fs.readFileSync(options.server));
  const client = newClient();
  await client.createDefaultCertificate();
  return { certificate: client.certificateFile };
}

serve((request) => (request.endpoint ? acknowledgeAll(request) : introduce()));
