#!/usr/bin/env node
import { run } from './program.js';

void run(process.argv.slice(2)).then(async (code) => {
  // A handler may have left a connection open, which must not keep a deploy waiting.
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write('', resolve))),
  );
  process.exit(code);
});

// Node would end quietly, and with success, once nothing is left that could settle a promise.
process.once('beforeExit', () => {
  process.stderr.write('Stopped: a migration, handler or script is waiting for something that can never happen.\n');
  process.exit(1);
});
