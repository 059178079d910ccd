// The servers that the stack's own tests call. The header x-shop says how to guard each request.

import { once } from "node:events";
import { createServer } from "node:http";

import { getRequestListener } from "@hono/node-server";
import express from "express";
import { Hono } from "hono";
import { finishSettlements, Keylatch } from "keylatch-client";
import * as forExpress from "keylatch-client/express";
import * as forFetch from "keylatch-client/fetch";
import * as forHono from "keylatch-client/hono";

function shop(header) {
  const { options, required } = JSON.parse(header);
  const keylatch = new Keylatch({ ...options, timeoutMs: 60_000 });
  return { keylatch, shared: required.slice(0, -1), own: required.at(-1) };
}

function onExpress(req, res) {
  const { keylatch, shared, own } = shop(req.headers["x-shop"]);
  const [app, requires] = [express().set("trust proxy", "loopback"), forExpress.guard(keylatch)];
  for (const each of shared) app.use(requires(...each));
  app.get("/invoices", requires(...own), () => {
    if (req.query.units) forExpress.reportUnits(req, Number(req.query.units));
    res.status(Number(req.query.status ?? 200)).json(forExpress.verdictOf(req));
  });
  app(req, res);
}

function onHono(request) {
  const { keylatch, shared, own } = shop(request.headers.get("x-shop"));
  const requires = forHono.guard(keylatch, { ip: (c) => c.req.header("x-forwarded-for") });
  const app = new Hono();
  for (const each of shared) app.use(requires(...each));
  app.get("/invoices", requires(...own), (c) => {
    if (c.req.query("units")) forHono.reportUnits(c, Number(c.req.query("units")));
    return c.json(forHono.verdictOf(c), Number(c.req.query("status") ?? 200));
  });
  return app.fetch(request);
}

async function onFetch(request) {
  const { keylatch, own } = shop(request.headers.get("x-shop"));
  const check = forFetch.guard(keylatch, { ip: ({ headers }) => headers.get("x-forwarded-for") });
  const verdict = await check(request, ...own);
  return verdict instanceof Response ? verdict : Response.json(verdict);
}

async function listen(listener) {
  const server = createServer({ keepAliveTimeout: 0 }, listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

const urls = {
  express: await listen(onExpress),
  hono: await listen(getRequestListener(onHono)),
  fetch: await listen(getRequestListener(onFetch)),
  settled: await listen((_, res) => finishSettlements().then(() => res.end())),
};
console.log(JSON.stringify(urls));
