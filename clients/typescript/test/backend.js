// A user's backend in each framework, and a stand-in for Keylatch that records what it is asked.

import { once } from "node:events";
import { createServer } from "node:http";

import { getRequestListener } from "@hono/node-server";
import express5 from "express";
import express4 from "express4";
import { Hono } from "hono";
import { Keylatch } from "keylatch-client";
import * as forExpress from "keylatch-client/express";
import * as forHono from "keylatch-client/hono";

export const OPTIONS = { url: "http://127.0.0.1/prod/", key: "own_secret", projectId: "prj_1" };
export const KEY = { id: "key_1", name: "Acme", customer_id: null, grants: [], metadata: {} };
export const VALID = { valid: true, code: "VALID", key: KEY, request_id: "r1" };

/** A caller's key is the scopes that it has, joined by "+". */
export function usualAnswer({ receipt, units, key, scope, scopes = [scope], settle_later }) {
  if (receipt) return { units, complete: true };
  const held = scopes.every((each) => key.split("+").includes(each));
  if (!held) return { valid: false, code: "ACCESS_DENIED", request_id: "r1" };
  return { ...VALID, receipt: settle_later ? "rcpt_secret" : null };
}

/** `answer` takes a request's body, and gives a Response or the body of a 200. */
export function standIn(answer = usualAnswer) {
  const [asked, settled, logged] = [[], [], []];
  const log = (line) => logged.push(line);
  async function fetch(_, { body }) {
    const sent = JSON.parse(body);
    if (sent.receipt) settled.push(sent.units);
    else asked.push(sent);
    const reply = await answer(sent);
    return reply instanceof Response ? reply : Response.json(reply);
  }
  const logger = { error: log, warn: log, info: log };
  return { keylatch: new Keylatch({ ...OPTIONS, fetch, logger }), asked, settled, logged };
}

export async function listening(t, listener) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  t.after(() => server.close().closeAllConnections());
  await once(server, "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

function onExpress(name, express) {
  return {
    ...forExpress,
    name,
    app: () => express().set("env", "test"), // which doesn't print errors
    router: express.Router,
    mount: (parent, path, child) => parent.use(path, child),
    listener: (app) => app,
    passOn: (_req, _res, next) => next(),
    handler:
      (work = () => {}) =>
      (req, res, next) =>
        Promise.resolve(req)
          .then(work)
          .then((status = 200) => res.status(status).end("in"), next),
  };
}

export const EXPRESS = onExpress("Express 5", express5);
export const HONO = {
  ...forHono,
  name: "Hono",
  app: () => new Hono().onError(() => new Response("failed", { status: 500 })),
  router: () => new Hono(),
  mount: (parent, path, child) => parent.route(path, child),
  listener: (app) => getRequestListener(app.fetch, { overrideGlobalObjects: false }),
  passOn: (_, next) => next(),
  handler:
    (work = () => {}) =>
    async (c) =>
      new Response("in", { status: (await work(c)) ?? 200 }),
};
export const FRAMEWORKS = [onExpress("Express 4", express4), EXPRESS, HONO];

/** Serves the routes that `declare` adds. `call` sends a key to them. */
export async function backend(t, framework, declare, answer) {
  const [app, seen] = [framework.app(), standIn(answer)];
  declare({ ...framework, app, newApp: framework.app, requires: framework.guard(seen.keylatch) });
  const url = await listening(t, framework.listener(app));
  const call = (key, { path = "/v1/in", headers, ...init } = {}) =>
    fetch(url + path, { headers: { "x-api-key": key, ...headers }, ...init });
  return { ...seen, call };
}
