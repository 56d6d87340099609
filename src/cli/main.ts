import { exit, failOnEarlyEnd } from './exit.js';
import { runProgram } from './program.js';

/** Resolves once all that has been written to the stream has left the process. */
function drain(stream: NodeJS.WriteStream): Promise<unknown> {
  return new Promise((resolve) => stream.write('', resolve));
}

async function main(): Promise<void> {
  const exitCode = await runProgram(process.argv.slice(2));
  await Promise.all([drain(process.stdout), drain(process.stderr)]);
  // A handler may have left a connection open, which must not keep a deploy waiting.
  exit(exitCode);
}

failOnEarlyEnd();
void main();
