// An API that sells invoices and reports. docs/guides/guard-node.md says how to run it.

import express from "express";
import { Keylatch } from "keylatch-client";
import { guard, reportUnits, verdictOf } from "keylatch-client/express";

const { KEYLATCH_URL, BACKEND_KEY, PROJECT, PORT = 3000 } = process.env;
const requires = guard(new Keylatch({ url: KEYLATCH_URL, key: BACKEND_KEY, projectId: PROJECT }));
const app = express();

app.get("/invoices", requires("app:invoices"), (req, res) => {
  res.json({ customer: verdictOf(req).key.customerId, invoices: [] });
});

// A report costs a unit for each page. One that fails costs nothing.
app.post("/reports", requires("app:reports", { estimate: 20 }), (req, res) => {
  const pages = Number(req.query.pages);
  if (!Number.isInteger(pages) || pages < 1 || pages > 100) {
    res.status(422).json({ message: "pages must be a whole number from 1 to 100." });
    return;
  }
  reportUnits(req, pages);
  res.json({ pages });
});

export const server = app.listen(PORT, "127.0.0.1");

// Unlike process.exit, this lets the last settlements finish.
process.once("SIGTERM", () => server.close());
