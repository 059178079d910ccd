// All that a route requires is checked together, wherever it was declared.

import assert from "node:assert/strict";
import { describe, test } from "node:test";

import { backend, EXPRESS, FRAMEWORKS, HONO, standIn, usualAnswer } from "./backend.js";

const BOTH = "app:a+app:b";
const calls = (asked) => asked.map(({ scope, scopes, cost }) => [scopes?.join("+") ?? scope, cost]);
const shop = (t, framework, declare, answer) =>
  backend(
    t,
    framework,
    (tools) => {
      const [a, b] = [tools.requires("app:a"), tools.requires("app:b", { cost: 10 })];
      declare({ ...tools, a, b, other: tools.requires("app:other"), route: tools.handler() });
    },
    answer,
  );

const LAYOUTS = {
  "on the route": ({ app, a, b, route }) => app.get("/v1/in", a, b, route),
  "on the application": ({ app, a, b, route }) => app.use(a).get("/v1/:id", b, route),
  "around other middleware": ({ app, a, b, passOn, route }) =>
    app.use(a).use(passOn).get("/v1/in", passOn, b, passOn, route),
  "twice each": ({ app, a, b, requires, route }) =>
    app.use(a).get("/v1/in", requires("app:a"), b, a, b, route),
  "on a router": ({ app, router, mount, a, b, route }) =>
    mount(app, "/v1", router().use(a).get("/in", b, route)),
  "above nested routers": ({ app, router, mount, a, b, route }) =>
    mount(app.use(a), "/:version", mount(router(), "/in", router().get("/", b, route))),
  "in a mounted application": ({ app, newApp, mount, a, b, route }) =>
    mount(app, "/v1", newApp().use(a).get("/in", b, route)),
  "on a route that only guards": ({ app, a, b, route }) =>
    app.get("/v1/:id", a).get("/v1/in", b, route),
  "after a route that passes on": ({ app, a, b, passOn, route }) =>
    app.get("/v1/:id", passOn).use(a).get("/v1/in", b, route),
  "among routes that don't run": ({ app, a, b, other, route }) => {
    app.use(a).use("/v2", other).post("/v1/in", other, route).get("/v1/out", other, route);
    app.get("/v1/in", b, route).get("/v1/:id", other, route).use(other);
  },
  "before middleware that responds": ({ app, a, b, other, route }) =>
    app.use(a).use(b).use(route).use(other),
};

for (const framework of FRAMEWORKS) {
  describe(framework.name, () => {
    for (const [name, declare] of Object.entries(LAYOUTS)) {
      test(`requirements ${name} are checked in one call`, async (t) => {
        const { call, asked, logged } = await shop(t, framework, declare);

        const responses = [await call("app:a"), await call(BOTH, { method: "HEAD" })];

        assert.deepEqual(
          responses.map((each) => each.status),
          [403, 200],
        );
        assert.deepEqual(calls(asked), Array(2).fill([BOTH, 11]));
        assert.deepEqual(logged, []);
      });
    }

    test("a requirement inside other middleware is still checked, with one warning", async (t) => {
      const { call, logged } = await shop(t, framework, ({ app, a, b, route }) =>
        app.use(a).get("/v1/in", (first, second, third) => b(first, second, third), route),
      );

      assert.deepEqual([(await call("app:a")).status, (await call(BOTH)).status], [403, 200]);
      assert.equal(logged.length, 1);
      assert.match(logged[0], /already paid when it reached requires\(app:b\)/);
    });

    test("a hidden requirement after a free one gets no warning", async (t) => {
      const { call, asked, logged } = await shop(t, framework, ({ app, requires, b, route }) => {
        app.use(requires("app:a", { cost: 0 }));
        app.get("/v1/in", (first, second, third) => b(first, second, third), route);
      });

      await call("app:a");

      assert.deepEqual([calls(asked).flat(), logged], [["app:a", 0, "app:b", 10], []]);
    });

    test("another client's requirement is checked by that client", async (t) => {
      const second = standIn();
      const { call, asked } = await shop(t, framework, ({ app, a, guard, route }) =>
        app.get("/v1/in", a, guard(second.keylatch)("app:a"), route),
      );

      await call("app:a");

      assert.deepEqual([calls(asked), calls(second.asked)], Array(2).fill([["app:a", 1]]));
    });
  });
}

test("Express leaves out what another method of the route requires", async (t) => {
  const { call, asked } = await shop(t, EXPRESS, ({ app, a, b, other, route }) =>
    app.use(a).route("/v1/in").post(other, route).all(b).get(route),
  );

  await call(BOTH);

  assert.deepEqual(calls(asked), [[BOTH, 11]]);
});

test("Express checks a mounted application's requirement apart from its parent's", async (t) => {
  const { call, asked } = await shop(t, EXPRESS, ({ app, newApp, a, b, other, route }) =>
    app
      .use(a)
      .use("/v1", newApp().get("/in", b, route))
      .get("/v1/:id", other, route),
  );

  assert.equal((await call(BOTH)).status, 200);
  assert.deepEqual(calls(asked).flat(), ["app:a", 1, "app:b", 10]);
});

const NOT_REACHED = {
  "below the mount point that was called": ({ app, a, other, route }) =>
    app
      .use("/v1/in", a)
      .get(/^\/v1\/in\/.*/, other, route)
      .get("/v1/in", route),
  "that was left before its requirements": ({ app, a, other, route }) =>
    app.get("/v1/in", (req, res, next) => next("route"), a, other, route).get("/v1/in", a, route),
  "after middleware that takes no `next`": ({ app, a, other, route }) =>
    app.use("/v1", a, (req, res) => route(req, res)).get("/v1/:id", other, route),
  "after an application on a router": ({ app, router, newApp, a, other, route }) =>
    app.use(router().use(a, newApp().get("/v1/in", route)).get("/v1/:id", other, route)),
};

for (const [name, declare] of Object.entries(NOT_REACHED)) {
  test(`Express leaves out a route ${name}`, async (t) => {
    const { call, asked } = await shop(t, EXPRESS, declare);

    assert.equal((await call("app:a")).status, 200);
    assert.deepEqual(calls(asked), [["app:a", 1]]);
  });
}

test("Express goes on, or ends the response, if its headers were sent earlier", async (t) => {
  const { call } = await shop(t, EXPRESS, ({ app, a }) => {
    app.use((req, res, next) => (res.flushHeaders(), next()));
    app.get("/v1/in", a, (req, res) => res.end("in"));
  });

  assert.equal(await (await call("app:a")).text(), "in");
  assert.equal(await (await call("app:b")).text(), "");
});

test("Express still checks a path that can't be decoded, and answers 400", async (t) => {
  const { call } = await shop(t, EXPRESS, LAYOUTS["on the application"]);

  assert.equal((await call("app:b", { path: "/v1/%ff" })).status, 403);
  assert.equal((await call(BOTH, { path: "/v1/%ff" })).status, 400);
});

test("Hono stops at a route's handler even if it takes `next`", async (t) => {
  const { call, asked } = await shop(t, HONO, ({ app, a, other, route }) =>
    app.get("/v1/in", a, (c, next) => route(c, next)).get("/v1/:id", other, route),
  );

  await call("app:a");

  assert.deepEqual(calls(asked), [["app:a", 1]]);
});

for (const [count, cost, costs] of [
  [20, 1000, [20_000]],
  [41, 2, [0, 0, 82]],
  [21, 1000, [0, 20_000, 1000]],
]) {
  test(`${count} scopes that cost ${cost} are all checked before any spends`, async (t) => {
    const scopes = Array.from({ length: count }, (_, at) => `app:${at}`);
    const { call, asked } = await shop(t, EXPRESS, ({ app, requires, route }) =>
      app.get("/v1/in", ...scopes.map((each) => requires(each, { cost })), route),
    );

    assert.equal((await call(scopes.join("+"))).status, 200);
    assert.deepEqual(
      asked.splice(0).map((each) => each.cost),
      costs,
    );
    assert.equal((await call(scopes.slice(0, -1).join("+"))).status, 403);
    assert.ok(asked.slice(0, -1).every((each) => each.cost === 0));
  });
}

test("a stack that doesn't know `scopes` is asked about one at a time", async (t) => {
  const older = (sent) => (sent.scopes ? new Response("", { status: 400 }) : usualAnswer(sent));
  const { call, asked } = await shop(t, EXPRESS, LAYOUTS["on the route"], older);

  assert.equal((await call(BOTH)).status, 200);
  assert.deepEqual(calls(asked).flat(), [BOTH, 11, "app:b", 0, "app:a", 11]);
});

test("a call that may have spent is not asked again", async (t) => {
  const failing = () => new Response("", { status: 503 });
  const { call, asked } = await shop(t, EXPRESS, LAYOUTS["on the route"], failing);

  assert.deepEqual([(await call(BOTH)).status, asked.length], [503, 1]);
});

test("requires throws at once for what Keylatch would refuse", () => {
  const requires = EXPRESS.guard(standIn().keylatch);
  const long = (length) => "app:".padEnd(length, "a");

  for (const scope of ["*", " Events:Read", "APP:å b", long(256)]) requires(scope);
  for (const scope of ["invoices", "app: ", undefined, [], ["app:a", "b"], long(257)]) {
    assert.throws(() => requires(scope), /scope must be/);
  }
  const ranges = { cost: [0, 1000], units: [0, 1e9], estimate: [1, 1e9] };
  for (const [name, [least, most]] of Object.entries(ranges)) {
    for (const amount of [least, most]) requires("app:a", { [name]: amount });
    for (const amount of [least - 1, most + 1, 1.5, "1", null]) {
      assert.throws(() => requires("app:a", { [name]: amount }), new RegExp(`${name} must be`));
    }
  }
  assert.throws(() => requires("app:a", { units: 1, estimate: 1 }), /Give units/);
  for (const price of ["app:b", 5, { costs: 5 }]) {
    assert.throws(() => requires("app:a", price), /A price has only/);
  }
});
