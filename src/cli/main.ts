#!/usr/bin/env node
import { run } from './program.js';

const code = await run(process.argv.slice(2));
// A handler may have left a connection open, which must not keep a deploy waiting.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write('', resolve))),
);
process.exit(code);
