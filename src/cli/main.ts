import { runProgram } from './program.js';

/** Resolves once all that has been written to the stream has left the process. */
function drain(stream: NodeJS.WriteStream): Promise<unknown> {
  return new Promise((resolve) => stream.write('', resolve));
}

async function main(): Promise<void> {
  const exitCode = await runProgram(process.argv.slice(2));
  await Promise.all([drain(process.stdout), drain(process.stderr)]);
  // A handler may have left a connection open, which must not keep a deploy waiting.
  process.exit(exitCode);
}

// Node would end quietly, and with success, once nothing is left that could settle a promise.
process.once('beforeExit', () => {
  process.stderr.write('Stopped: a migration, handler or script is waiting for something that can never happen.\n');
  process.exit(1);
});

void main();
