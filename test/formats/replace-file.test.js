import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { finished } from 'node:stream/promises';
import test from 'ava';
import { replaceFile } from '../../src/formats/replace-file.ts';

const LARGE = Buffer.alloc(3 * 1024 * 1024, 'x');

/** Replaces a file, and ends it only after its first flush, which gives `flushError`. */
function replaceWithFlush(t, flushError) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'replace-file-'));
  const file = path.join(folder, 'dump.json');
  fs.writeFileSync(file, 'old');
  const { fsync } = fs;
  // The product's timer does not keep the process alive.
  const keepAlive = setInterval(() => undefined, 1000);
  t.teardown(() => {
    clearInterval(keepAlive);
    fs.fsync = fsync;
    fs.rmSync(folder, { recursive: true });
  });
  const flushed = new Promise((resolve) => {
    fs.fsync = (_descriptor, callback) => {
      fs.fsync = fsync;
      callback(flushError);
      resolve();
    };
  });
  const replaced = replaceFile(file, async (sink) => {
    sink.write(LARGE);
    await flushed;
    await finished(sink.end('end'));
  });
  return { folder, file, replaced };
}

test.serial('flushes a large file before its end, and writes all of it', async (t) => {
  const { file, replaced } = replaceWithFlush(t, null);
  await replaced;
  t.is(fs.statSync(file).size, LARGE.length + 'end'.length);
});

test.serial('keeps the old file if an early flush fails, though the last one succeeds', async (t) => {
  const error = new Error('EIO: i/o error, fsync');
  const { folder, file, replaced } = replaceWithFlush(t, error);
  await t.throwsAsync(replaced, { is: error });
  t.is(fs.readFileSync(file, 'utf8'), 'old');
  t.deepEqual(fs.readdirSync(folder), ['dump.json']);
});
