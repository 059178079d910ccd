// The servers of `make bench ROWS=node`. Each route answers with the milliseconds before its handler.

import { once } from "node:events";
import { createServer } from "node:http";

import { getRequestListener } from "@hono/node-server";
import express from "express";
import { Hono } from "hono";
import { Keylatch } from "keylatch-client";
import * as forExpress from "keylatch-client/express";
import * as forHono from "keylatch-client/hono";

const { KEYLATCH_URL: url, BACKEND_KEY: key, PROJECT: projectId } = process.env;
const keylatch = new Keylatch({ url, key, projectId });
const scope = "app:invoices";
const paths = [...Array.from({ length: 49 }, (_, at) => `/others/${at}/:id`), "/guarded"];
let began; // requests come one at a time

async function bare(sent) {
  const reply = await fetch(`${url}/v1/verify`, {
    method: "POST",
    headers: { authorization: `Bearer ${key}`, "content-type": "application/json" },
    body: JSON.stringify({ key: sent, scope, project_id: projectId, ip: "127.0.0.1" }),
  });
  if (!(await reply.json()).valid) throw new Error("The key was refused.");
}

function onExpress() {
  const [app, requires] = [express(), forExpress.guard(keylatch)];
  const answer = (_, res) => res.json(performance.now() - began);
  for (const path of paths) app.get(path, requires(scope), answer);
  return app.get("/bare", (req, _, next) => bare(req.get("x-api-key")).then(next), answer);
}

function onHono() {
  const [app, requires] = [new Hono(), forHono.guard(keylatch)];
  const answer = (c) => c.json(performance.now() - began);
  for (const path of paths) app.get(path, requires(scope), answer);
  app.get("/bare", (c, next) => bare(c.req.header("x-api-key")).then(next), answer);
  return getRequestListener(app.fetch);
}

async function listen(listener) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  server.prependListener("request", () => (began = performance.now()));
  await once(server, "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

console.log(JSON.stringify({ Express: await listen(onExpress()), Hono: await listen(onHono()) }));
