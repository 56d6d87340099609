// Drops a throwaway database and ends its sessions, as PostgreSQL's DROP DATABASE WITH (FORCE) does.
import { codeOf } from '../../errors/seed-error.js';
import { listSessions, quote, send, type Connection } from './driver.js';

/** The ids of the other sessions that the server lists under this database's name. */
async function sessionsListedUnder(db: Connection, name: string): Promise<string[]> {
  const sessions = await listSessions(db);
  const ids = sessions.filter(({ database }) => database === name).map(({ id }) => String(id));
  return ids.filter((id) => id !== String(db.threadId));
}

async function endSessions(db: Connection, ids: string[]): Promise<void> {
  // A session may have ended by itself, or belong to another user.
  for (const id of ids) await send(db, `kill ${id}`).catch(() => undefined);
}

/** Gives false if another session's lock holds the drop up for a second, which is the shortest wait that MySQL has. */
async function tryDrop(db: Connection, name: string): Promise<boolean> {
  await send(db, 'set lock_wait_timeout = 1');
  try {
    await send(db, `drop database if exists ${quote(name)}`);
    return true;
  } catch (error) {
    if (codeOf(error) === 'ER_LOCK_WAIT_TIMEOUT') return false;
    throw error;
  } finally {
    await send(db, 'set lock_wait_timeout = default');
  }
}

/**
 * For the moment in which any session parses a database's triggers or views, MariaDB lists it under that database's
 * name. A query of information_schema is enough. So sessions are ended after the drop, when there is nothing left to
 * parse. Only a drop that is held up ends some sooner: those that were listed both before and after its wait.
 */
export async function dropDatabase(db: Connection, name: string): Promise<void> {
  for (;;) {
    const before = await sessionsListedUnder(db, name);
    if (await tryDrop(db, name)) break;
    const after = await sessionsListedUnder(db, name);
    const staying = after.filter((id) => before.includes(id));
    await endSessions(db, staying);
  }
  await endSessions(db, await sessionsListedUnder(db, name));
}
