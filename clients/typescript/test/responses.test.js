// What a caller gets, and what Keylatch is told about it.

import assert from "node:assert/strict";
import { describe, test } from "node:test";

import { guard, limitHeaders } from "keylatch-client/fetch";

import { backend, EXPRESS, FRAMEWORKS, standIn, VALID } from "./backend.js";

const LIMIT = { rate_limit: { limit: 9, remaining: 0, reset: 7 } };
const refused = (code, more) => ({ valid: false, code, request_id: "r1", ...more });
const failed = (status, code) => Response.json({ code }, { status });
const guarded = ({ app, requires, handler }) => app.get("/v1/in", requires("app:a"), handler());

const ANSWERS = [
  [() => refused("KEY_REVOKED"), 401, "KEY_REVOKED", { "www-authenticate": "Bearer" }],
  [
    () => refused("RATE_LIMITED", { ...LIMIT, retry_after: 7 }),
    429,
    "RATE_LIMITED",
    { "retry-after": "7", "ratelimit-remaining": "0", "cache-control": "no-store" },
  ],
  [() => refused("OUT_OF_CREDITS"), 429, "OUT_OF_CREDITS", { "retry-after": null }],
  [() => refused("NEW"), 403, "NEW"],
  [() => refused("NEW", { retry_after: 0 }), 429, "NEW"],
  [() => failed(403, "ORGANIZATION_SUSPENDED"), 403, "ORGANIZATION_SUSPENDED"],
  [() => failed(401, "KEY_REVOKED"), 503, "UNAVAILABLE", { "retry-after": "1" }],
  [() => Promise.reject(new Error("down")), 503, "UNAVAILABLE"],
];

async function assertEachAnswerIsPassedOn(respond) {
  for (const [answer, status, code, headers = {}] of ANSWERS) {
    const response = await respond(answer);
    assert.deepEqual([response.status, (await response.json()).code], [status, code]);
    for (const name in headers) assert.equal(response.headers.get(name), headers[name], name);
  }
}

for (const framework of FRAMEWORKS) {
  describe(framework.name, () => {
    test("a refusal or a failure keeps the caller out, in Keylatch's words", (t) =>
      assertEachAnswerIsPassedOn(async (answer) =>
        (await backend(t, framework, guarded, answer)).call("a"),
      ));

    test("an allowed response has the rate limit's headers", async (t) => {
      const { call } = await backend(t, framework, guarded, () => ({ ...VALID, ...LIMIT }));

      const { headers } = await call("a");

      const figures = ["limit", "remaining", "reset"].map((each) =>
        headers.get(`ratelimit-${each}`),
      );
      assert.deepEqual(figures, ["9", "0", "7"]);
    });

    test("an id that Keylatch didn't give is in the log, and no secret is", async (t) => {
      const { call, logged, asked } = await backend(t, framework, guarded, () => failed(500));

      const bodies = [await (await call("")).json(), await (await call("a_secret")).json()];

      assert.equal(logged[0], `Request ${bodies[0].request_id} got a 401 AUTH_REQUIRED.`);
      assert.match(logged[1], new RegExp(`${bodies[1].request_id} got a 503.*answered 500`));
      assert.doesNotMatch(logged.join(), /secret/);
      assert.equal(asked.length, 1);
    });

    test("the address is the socket's, whatever X-Forwarded-For says", async (t) => {
      const { call, asked } = await backend(t, framework, guarded);

      await call("app:a", { headers: { "x-forwarded-for": "198.51.100.7" } });

      assert.equal(asked[0].ip, "127.0.0.1");
    });

    test("verdictOf throws on a route that nothing guards", async (t) => {
      const { call } = await backend(t, framework, ({ app, handler, verdictOf }) =>
        app.get(
          "/v1/in",
          handler((request) => void verdictOf(request)),
        ),
      );

      assert.equal((await call("app:a")).status, 500);
    });
  });
}

test("Express doesn't run a route whose request was answered during the check", async (t) => {
  const route = t.mock.fn();
  const { call, asked } = await backend(t, EXPRESS, ({ app, requires }) => {
    const timeOut = (_, res, next) => (next(), res.sendStatus(504));
    app.get("/v1/in", timeOut, requires("app:a"), route);
  });

  assert.equal((await call("app:a")).status, 504);
  assert.deepEqual([asked.length, route.mock.callCount()], [1, 0]);
});

describe("a standard Request", () => {
  const headers = { "x-api-key": "app:a+app:b", "x-forwarded-for": "198.51.100.7" };
  const request = new Request("http://127.0.0.1/", { headers });

  test("gets a Response for a refusal or a failure", () =>
    assertEachAnswerIsPassedOn((answer) => guard(standIn(answer).keylatch)(request, "app:a")));

  test("gets an instance of Response where a server has replaced the class", async (t) => {
    const native = Response;
    t.after(() => (globalThis.Response = native));
    globalThis.Response = class extends native {};

    assert.ok((await guard(standIn().keylatch)(request, "app:other")) instanceof Response);
  });

  test("gets the verdict of one call for all of its scopes, with no address", async () => {
    const { keylatch, asked } = standIn(() => ({ ...VALID, ...LIMIT, receipt: "rcpt_1" }));

    const verdict = await guard(keylatch)(request, ["app:a", "app:b"], { estimate: 5 });

    assert.equal(verdict.receipt, "rcpt_1");
    assert.equal(limitHeaders(verdict.rateLimit)["RateLimit-Limit"], "9");
    const seen = asked.map(({ scopes, cost, units, ip }) => [scopes, cost, units, ip]);
    assert.deepEqual(seen, [[["app:a", "app:b"], 1, 5, undefined]]);
  });
});
