// What a request with an estimate is charged in the end.

import assert from "node:assert/strict";
import { EventEmitter, once } from "node:events";
import { describe, test } from "node:test";
import { setImmediate } from "node:timers/promises";

import { stream } from "hono/streaming";
import { finishSettlements } from "keylatch-client";

import { backend, EXPRESS, FRAMEWORKS, HONO, standIn, usualAnswer, VALID } from "./backend.js";

const BOTH = "app:a+app:b";

/** A fixed price of 1, and an estimate of 500. */
const selling = (t, framework, route, answer) =>
  backend(
    t,
    framework,
    ({ app, requires }) => {
      app.use(requires("app:a")).get("/v1/in", requires("app:b", { estimate: 500 }), route);
    },
    answer,
  );

async function finished(responding) {
  const response = await responding;
  await response.text();
  await finishSettlements();
  return response.status;
}

function fail() {
  throw new Error("failed");
}

for (const framework of FRAMEWORKS) {
  const { handler, reportUnits } = framework;
  const outcomes = {
    "the last report": [(request) => (reportUnits(request, 9), reportUnits(request, 120)), [121]],
    "a report above the estimate": [(request) => reportUnits(request, 900), [901]],
    "a report before a failure": [(request) => (reportUnits(request, 120), fail()), [121]],
    "the estimate for a success with no report": [() => 399, []],
    "nothing for a 400": [() => 400, [0]],
    "nothing for an exception": [fail, [0]],
    "nothing for a report that is too large": [(request) => reportUnits(request, 1e9), [0]],
  };

  describe(framework.name, () => {
    for (const [name, [work, expected]] of Object.entries(outcomes)) {
      test(`charges ${name}`, async (t) => {
        const { call, asked, settled } = await selling(t, framework, handler(work));

        await finished(call(BOTH));

        assert.deepEqual(
          asked.map(({ cost, units }) => [cost, units]),
          [[2, 501]],
        );
        assert.deepEqual(settled, expected);
      });
    }

    test("a caller who leaves still pays for what the handler goes on to do", async (t) => {
      const leaving = new AbortController();
      const work = async (request) => {
        leaving.abort();
        await once(request.env?.outgoing ?? request.res, "close");
        await setImmediate();
        reportUnits(request, 900);
      };
      const { call, settled } = await selling(t, framework, handler(work));

      await assert.rejects(call(BOTH, { signal: leaving.signal }));
      await finishSettlements();

      assert.deepEqual(settled, [901]);
    });

    test("a late report is logged and ignored", async (t) => {
      let kept;
      const keep = handler((request) => void (kept = request));
      const { call, settled, logged } = await selling(t, framework, keep);

      await finished(call(BOTH));
      reportUnits(kept, 7);

      assert.deepEqual(settled, []);
      assert.match(logged[0], /estimate of 501 units, and its report of 7 came after/);
    });

    test("a report on a route with no estimate is an error", async (t) => {
      const { call } = await backend(t, framework, ({ app, requires }) =>
        app.get(
          "/v1/in",
          requires("app:a"),
          handler((request) => reportUnits(request, 1)),
        ),
      );

      assert.equal((await call(BOTH)).status, 500);
    });

    test("an estimate is given back if a hidden requirement then refuses", async (t) => {
      const { call, settled } = await backend(t, framework, ({ app, requires }) => {
        const b = requires("app:b");
        const hidden = (first, second, third) => b(first, second, third);
        app.get("/v1/in", requires("app:a", { estimate: 5 }), hidden, handler());
      });

      assert.deepEqual([await finished(call("app:a")), settled], [403, [0]]);
    });
  });
}

const STREAMS = [
  [
    EXPRESS,
    (events) => async (req, res) => {
      res.write("first");
      await once(events, "read");
      EXPRESS.reportUnits(req, 2);
      res.write("second");
      await once(events, "end");
      res.end();
    },
  ],
  [
    HONO,
    (events) => (c) =>
      stream(c, async (out) => {
        await out.write("first");
        await once(events, "read");
        HONO.reportUnits(c, 2);
        await out.write("second");
        await once(events, "end");
      }),
  ],
];
for (const [framework, route] of STREAMS) {
  for (const ending of ["ends", "is dropped"]) {
    test(`a stream of ${framework.name} that ${ending} costs its last report`, async (t) => {
      const events = new EventEmitter();
      const { call, settled } = await selling(t, framework, route(events));

      const reader = (await call(BOTH)).body.getReader();
      await reader.read();
      events.emit("read");
      await reader.read();
      if (ending === "ends") events.emit("end");
      else await reader.cancel();
      await finishSettlements();

      assert.deepEqual(settled, [3]);
    });
  }
}

test("Hono settles a response that nobody reads", async () => {
  const { keylatch, settled } = standIn();
  const requires = HONO.guard(keylatch);
  const route = HONO.handler((c) => HONO.reportUnits(c, 2));
  const app = HONO.app().get("/", requires("app:a", { estimate: 5 }), route);

  for (const method of ["GET", "HEAD"])
    await app.request("/", { method, headers: { "x-api-key": BOTH } });
  await finishSettlements();

  assert.deepEqual(settled, [2, 2]);
});

test("Express settles after a minute if a handler never answers a caller who left", async (t) => {
  const [leaving, events] = [new AbortController(), new EventEmitter()];
  const { call, settled } = await selling(t, EXPRESS, (req, res) => {
    EXPRESS.reportUnits(req, 2);
    res.prependListener("close", () => t.mock.timers.enable({ apis: ["setTimeout"] }));
    res.on("close", () => events.emit("left"));
    leaving.abort();
  });

  await Promise.allSettled([once(events, "left"), call(BOTH, { signal: leaving.signal })]);
  t.mock.timers.tick(60_000);
  await finishSettlements();

  assert.deepEqual(settled, [3]);
});

test("an estimate that gets no receipt is a 503", async (t) => {
  const { call } = await selling(t, EXPRESS, EXPRESS.handler(), () => VALID);

  assert.equal((await call(BOTH)).status, 503);
});

const status = (code) => () => new Response("", { status: code });
const SETTLEMENTS = {
  "is repeated after a failure": [[status(503), status(429), fail, usualAnswer], /^$/],
  "is given up after four tries": [Array(4).fill(status(503)), /for 0 failed.*answered 503/],
  "is not repeated after a 409": [[status(409)], /for 0 failed.*answered 409/],
  "is logged if it's incomplete": [[() => ({ units: 0, complete: false })], /was incomplete/],
};
for (const [name, [answers, line]] of Object.entries(SETTLEMENTS)) {
  test(`a settlement ${name}`, async (t) => {
    t.mock.timers.enable({ apis: ["setTimeout"] });
    const { keylatch, settled, logged } = standIn((sent) =>
      (sent.receipt ? answers[settled.length - 1] : usualAnswer)(sent),
    );
    const app = HONO.app().get("/", HONO.guard(keylatch)("app:a", { estimate: 5 }), fail);

    await app.request("/", { headers: { "x-api-key": BOTH } });
    for (let turn = 0; turn < 20; turn++) t.mock.timers.tick(await setImmediate(4000));

    assert.equal(settled.length, answers.length);
    assert.match(logged.join(), line);
    assert.doesNotMatch(logged.join(), /secret/);
  });
}
