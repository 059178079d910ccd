// Runs the cases of tests/client/fake_cases.yaml on the fake. It reads and prints JSON.

import { json } from "node:stream/consumers";

import { FakeKeylatch } from "keylatch-client/testing";

const results = {};
for (const [name, { key: settings, calls }] of Object.entries(await json(process.stdin))) {
  const { scopes, ...options } = settings;
  const fake = new FakeKeylatch();
  const key = fake.createKey(scopes, options);
  const replies = [];
  let receipt;
  for (const [route, fields] of calls) {
    const given = route === "verify" ? { key: key.secret, project_id: "prj_test" } : { receipt };
    const body = JSON.stringify({ ...given, ...fields });
    const response = await fake.fetch(`${FakeKeylatch.url}/v1/${route}`, { method: "POST", body });
    const reply = await response.json();
    replies.push([response.status, reply]);
    receipt = reply.receipt ?? receipt;
  }
  results[name] = { replies, charged: [key.costCharged, key.unitsCharged] };
}
console.log(JSON.stringify(results));
