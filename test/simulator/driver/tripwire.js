// Preloaded into a run that is to be killed. The process dies as it is about to send the database the text in TRIPWIRE,
// so the kill comes at the same point on every replay.
import { Socket } from 'node:net';
import Database from 'better-sqlite3';

function watch(prototype, method) {
  const original = prototype[method];
  prototype[method] = function (...args) {
    const isTripped = args.flat().some((argument) => String(argument).includes(process.env.TRIPWIRE));
    if (isTripped) process.kill(process.pid, 'SIGKILL');
    return original.apply(this, args);
  };
}

const statement = Object.getPrototypeOf(new Database(':memory:').prepare('select 1'));
for (const method of ['run', 'all', 'get']) watch(statement, method);
for (const method of ['prepare', 'exec']) watch(Database.prototype, method);
watch(Socket.prototype, 'write');
