// The client: what it makes of each reply, and what it keeps to itself.

import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";

import { Keylatch, KeylatchError } from "keylatch-client";

import { KEY, listening, OPTIONS, standIn, VALID } from "./backend.js";

const SENT = "the_callers_secret";
const saying = (body) => standIn(() => body).keylatch;
const showsNoSecret = (value) => !/own_secret|callers_secret/.test(inspect(value, true, null));

test("a question goes in Keylatch's spelling, about the client's project", async () => {
  const { keylatch, asked } = standIn(() => VALID);

  await keylatch.verify(undefined, { settleLater: true, cost: undefined, projectId: undefined });
  await keylatch.verify(SENT, { projectId: "prj_2" });

  assert.deepEqual(asked, [
    { key: null, settle_later: true, project_id: "prj_1" },
    { key: SENT, project_id: "prj_2" },
  ]);
});

test("an undefined scope is sent as null, which Keylatch refuses, and isn't left out", async () => {
  const { keylatch, asked } = standIn(() => VALID);

  await keylatch.verify(SENT, { scope: undefined, scopes: undefined });

  assert.deepEqual([asked[0].scope, asked[0].scopes], [null, null]);
});

test("fields and codes of a later server are taken", async () => {
  assert.ok((await saying({ ...VALID, key: { ...KEY, colour: "red" } }).verify(SENT)).valid);
  assert.equal((await saying({ valid: false, code: "NEW", why: 1 }).verify(SENT)).code, "NEW");
});

test("a logged verdict doesn't show its receipt", async () => {
  const verdict = await saying({ ...VALID, receipt: "rcpt_1" }).verify(SENT);

  assert.equal(verdict.receipt, "rcpt_1");
  assert.doesNotMatch(inspect(verdict) + JSON.stringify(verdict), /rcpt_1/);
});

test("an odd 200 is an error", async () => {
  const changes = [
    { valid: "false" },
    { valid: false },
    { code: "KEY_REVOKED" },
    { key: null },
    { scopes: "app:a" },
    { request_id: 7 },
    { key: { ...KEY, grants: [7] } },
    { rate_limit: { limit: "1\r\n", remaining: 1 } },
  ];
  for (const body of [null, [VALID], {}, ...changes.map((each) => ({ ...VALID, ...each }))]) {
    await assert.rejects(saying(body).verify(SENT), /gave no verdict/, JSON.stringify(body));
  }
  await assert.rejects(saying({ units: 1 }).settle("rcpt_1", 1), /gave no settlement/);
});

test("any other status is an error, and is neither followed nor repeated", async (t) => {
  for (const status of [201, 302, 307, 401, 429, 500, 503]) {
    const paths = [];
    const url = await listening(t, (req, res) => {
      paths.push(req.url);
      res.writeHead(status, { location: "/elsewhere" }).end(JSON.stringify(VALID));
    });

    await assert.rejects(new Keylatch({ ...OPTIONS, url: `${url}/prod/` }).verify(SENT), {
      status,
    });
    assert.deepEqual(paths, ["/prod/v1/verify"]);
  }
});

test("an error names the code, the field and the request", async () => {
  const requestId = crypto.randomUUID();
  const said = { code: "INVALID_REQUEST", request_id: requestId, details: [{ path: ["scope"] }] };

  await assert.rejects(saying(Response.json(said, { status: 400 })).verify(SENT), {
    message: /answered 400 INVALID_REQUEST, about scope \(request /,
    code: "INVALID_REQUEST",
    requestId,
  });
  await assert.rejects(saying(new Response("", { status: 401 })).verify(SENT), /backend's own key/);
});

const MISBEHAVIOURS = {
  "hangs up": [(req) => req.socket.destroy(), /UND_ERR_SOCKET/],
  "never answers": [() => {}, /TimeoutError/],
  "stops in the middle": [(_, res) => res.write("{"), /TimeoutError/],
};
for (const [name, [misbehave, reason]] of Object.entries(MISBEHAVIOURS)) {
  test(`a call to a server that ${name} fails, and is not repeated`, async (t) => {
    const url = await listening(t, misbehave);
    const spy = t.mock.fn(fetch);
    const timeoutMs = name === "hangs up" ? 60_000 : 200;

    await assert.rejects(
      new Keylatch({ ...OPTIONS, url, timeoutMs, fetch: spy }).verify(""),
      reason,
    );
    assert.equal(spy.mock.callCount(), 1);
  });
}

test("a failure to connect is tried once more", async () => {
  let failures = 3;
  const { keylatch } = standIn(() => {
    if (failures-- > 0) throw new TypeError("fetch failed", { cause: { code: "ECONNREFUSED" } });
    return VALID;
  });

  await assert.rejects(keylatch.verify(SENT), /ECONNREFUSED/);
  assert.ok((await keylatch.verify(SENT)).valid);
});

test("no error or client shows a secret", async () => {
  const echo = { code: OPTIONS.key, message: SENT, request_id: SENT, details: [{ path: [SENT] }] };
  const answers = [
    () => Response.json(echo, { status: 400 }),
    () => new Response(SENT),
    () => Promise.reject(new Error(SENT, { cause: { code: OPTIONS.key } })),
  ];
  for (const { keylatch } of answers.map(standIn)) {
    const isDiscreet = (error) =>
      error instanceof KeylatchError && showsNoSecret([error, keylatch]);
    await assert.rejects(keylatch.verify(SENT), isDiscreet);
  }
});

test("a bad option is refused at once, and not quoted", () => {
  const { key } = OPTIONS;
  const urls = [`http://me:${key}@127.0.0.1`, `http://127.0.0.1?${key}`, "http://127.0.0.1#"];
  const mistakes = {
    url: [undefined, key, "ftp://127.0.0.1", ...urls],
    key: [undefined, " ", `${key}\n${key}`],
    projectId: [undefined, "", key],
    timeoutMs: [0, -1, "5", NaN, 2 ** 31],
  };
  for (const [name, values] of Object.entries(mistakes)) {
    const namesIt = (error) => new RegExp(name, "i").test(error.message) && showsNoSecret(error);
    for (const value of values) {
      assert.throws(() => new Keylatch({ ...OPTIONS, [name]: value }), namesIt);
    }
  }
});
