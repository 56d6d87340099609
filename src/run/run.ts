import type { ListedTable } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { Ledger } from '../ledger/ledger.js';
import type { LedgerRecords } from '../ledger/records.js';
import type { Context, Workspace } from '../models/context.js';
import { Models } from '../models/models.js';
import type { TableTracker } from '../tables/tracker.js';

/** The database's tables, and the ledger's records once they have been reconciled with those tables. */
export interface View extends Context {
  readonly records: LedgerRecords;
  readonly tables: ListedTable[];
  /** Lends a session for reading. In a command that takes no lock, every call sees the same snapshot. */
  read: <Result>(work: (session: Session) => Promise<Result>) => Promise<Result>;
}

/** The same for a command that holds the lock and may write. Its view follows what it writes. */
export interface Run extends View {
  ledger: Ledger;
  tracker: TableTracker;
}

/** Models with labels, apps and settings but no columns. They cost no query. */
export function namedModels({ tables, config, records }: View): Models {
  return Models.withoutColumns(tables, config, records.owners);
}

/** Models with the columns and keys of every table. */
export function readAllModels({ config, records }: View, session: Session): Promise<Models> {
  return Models.read(session, config, records.owners);
}

export function workspaceOf({ config, database, log }: Context, session: Session, models: Models): Workspace {
  return { config, database, log, session, models };
}
