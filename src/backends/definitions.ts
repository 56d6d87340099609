// The parts of a schema that `Table` doesn't describe, as SQL, so that two databases on one server can be compared.
import type { Backend, BackendName } from './backend.js';
import type { Session } from './session.js';

export interface Definition {
  /** Such as `view`, `trigger`, `function`, `index` or `check`. */
  kind: string;
  name: string;
  /** It is the same for the same thing in another database, apart from white space. It need not be a whole statement. */
  sql: string;
}

/** Gives a row of kind, name and SQL for each definition. */
export type DefinitionReader = (session: Session) => Promise<(string | null)[][]>;

const READERS: Record<BackendName, () => Promise<DefinitionReader>> = {
  sqlite3: () => import('./sqlite/definitions.js').then(({ readDefinitions }) => readDefinitions),
  postgresql: () => import('./postgresql/definitions.js').then(({ readDefinitions }) => readDefinitions),
  mysql: () => import('./mysql/definitions.js').then(({ readDefinitions }) => readDefinitions),
};

export async function readDefinitions(backend: Backend, session: Session): Promise<Definition[]> {
  const read = await READERS[backend.name]();
  const rows = await read(session);
  return rows.map(([kind, name, sql]) => ({ kind: kind as string, name: name as string, sql: sql ?? '' }));
}
