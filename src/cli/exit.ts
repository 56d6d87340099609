// How the command ends. Users' modules run in its process, and must not end it with success before its work is done.
import { EXIT } from './exit-codes.js';

let isEndIntended = false;

export function exit(code: number): never {
  isEndIntended = true;
  process.exit(code);
}

export function failOnEarlyEnd(): void {
  // Node would end quietly once nothing is left that could settle a promise.
  process.once('beforeExit', () => {
    process.stderr.write('Stopped: a migration, handler or script is waiting for something that can never happen.\n');
    exit(EXIT.failure);
  });
  process.once('exit', (code) => {
    if (isEndIntended || code !== EXIT.success) return;
    process.stderr.write(
      'Stopped: a migration, handler or script has called process.exit(). What was not yet committed is not saved. Let it return instead.\n',
    );
    process.exitCode = EXIT.failure;
  });
}
