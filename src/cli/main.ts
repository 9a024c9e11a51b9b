#!/usr/bin/env node
// This file imports nothing up front, so that even a Node that is too old can run it.
const [major, minor] = process.versions.node.split(".");

if (Number(major) * 100 + Number(minor) < 2019) {
  console.error(`issuedock needs Node 20.19 or later, and this is Node ${process.versions.node}.`);
  process.exit(1);
}

void import("./program.ts");
