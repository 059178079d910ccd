// The fake, as a user's tests meet it. tests/client/test_fakes_agree.py checks what it answers.

import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";

import { Hono } from "hono";
import { finishSettlements, Keylatch } from "keylatch-client";
import { guard, reportUnits, verdictOf } from "keylatch-client/hono";
import { FakeKeylatch } from "keylatch-client/testing";

const OPTIONS = { url: FakeKeylatch.url, key: "any", projectId: "prj_test" };

// The calls that got past the fake. None reaches the network.
let sent;
beforeEach(() => {
  sent = [];
  globalThis.fetch = async (url) => {
    sent.push(url);
    throw new TypeError("No network");
  };
});

test("a client that was made earlier reaches the fake only between start and stop", async () => {
  const [keylatch, fake] = [new Keylatch(OPTIONS), new FakeKeylatch()];
  const key = fake.createKey("app:a");

  await assert.rejects(keylatch.verify(key.secret), /No answer/);
  fake.start().start();
  const verdict = await keylatch.verify(` ${key.secret}\n`, { scope: "app:a" });
  fake.stop();
  await assert.rejects(keylatch.verify(key.secret), /No answer/);

  assert.deepEqual([verdict.key.id, key.unitsCharged, sent.length], [key.id, 1, 2]);
});

test("a client with another URL never gets a verdict from the fake", async () => {
  const fake = new FakeKeylatch().start();
  const { secret } = fake.createKey("*");

  for (const fetch of [undefined, fake.fetch]) {
    const keylatch = new Keylatch({ ...OPTIONS, url: "http://127.0.0.1", fetch });
    await assert.rejects(keylatch.verify(secret), /No answer/);
  }

  assert.deepEqual(sent, ["http://127.0.0.1/v1/verify"]);
});

test("given as a client's fetch, it serves a Hono application that has no server", async () => {
  const fake = new FakeKeylatch();
  const requires = guard(new Keylatch({ ...OPTIONS, fetch: fake.fetch }));
  const app = new Hono().get("/", requires("app:a", { estimate: 20 }), (c) => {
    reportUnits(c, 3);
    return c.json(verdictOf(c).customer);
  });
  const key = fake.createKey("app:a", { customer: { id: "acme", tier: "pro" } });

  const customer = await (await app.request("/", { headers: key.headers })).json();
  await finishSettlements();

  assert.deepEqual(customer, { id: "acme", name: null, metadata: {}, tier: "pro", credits: null });
  assert.deepEqual([key.costCharged, key.unitsCharged], [1, 3]);
});

test("a key of another fake is refused", async () => {
  const { secret } = new FakeKeylatch().createKey("app:a");
  new FakeKeylatch().start().createKey("app:a");

  assert.equal((await new Keylatch(OPTIONS).verify(secret)).code, "KEY_INVALID");
});

test("a limit that is used up has a fixed wait and no figures", async () => {
  const key = new FakeKeylatch().start().createKey("app:a", { refusal: "RATE_LIMITED" });

  const { retryAfter, rateLimit, quota } = await new Keylatch(OPTIONS).verify(key.secret);

  assert.deepEqual([retryAfter, rateLimit, quota], [60, null, null]);
});

test("a call to another of Keylatch's routes says that the fake lacks it", async () => {
  new FakeKeylatch().start();

  await assert.rejects(fetch(new Request(`${FakeKeylatch.url}/v1/track`)), /only \/v1\/verify/);
});

test("a key that Keylatch could not have is an error", () => {
  const fake = new FakeKeylatch();

  assert.throws(() => fake.createKey([]), /like app:invoices/);
  assert.throws(() => fake.createKey("invoices"), /like app:invoices/);
  assert.throws(() => fake.createKey("app:a", "app:b"), /in one array/);
  assert.throws(() => fake.createKey("app:a", { customerId: "acme" }), /only customer/);
  assert.throws(() => fake.createKey("app:a", { refusal: "VALID" }), /one of KEY_INVALID/);
});
