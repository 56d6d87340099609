import type { ListedTable } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { Ledger } from '../ledger/ledger.js';
import type { LedgerRecords } from '../ledger/records.js';
import type { MigrationFile } from './files.js';
import type { KnexLock } from './knex-lock.js';

export interface AppliedMigration {
  app: string;
  name: string;
  /** Higher for one that was applied later. */
  position: number;
}

/** The transaction of a migration, in which it is recorded. */
export interface Recording {
  ledger: Ledger;
  session: Session;
}

/** Where the applied migrations are recorded. */
export interface History {
  /** The lock of another tool that writes the same history. */
  lock?: KnexLock;
  /** Whether that tool has its lock now. `tables` are the database's. */
  isBusy?(tables: ListedTable[]): Promise<boolean>;
  /** `tables` are the database's tables, if they have been listed already. */
  read(session: Session, tables?: ListedTable[]): Promise<AppliedMigration[]>;
  /** Makes whatever `record` needs. */
  prepare?(session: Session): Promise<void>;
  record(recording: Recording, file: MigrationFile): Promise<void>;
  erase(recording: Recording, file: MigrationFile): Promise<void>;
}

/** A `migrator` keeps its own history, which we don't read. */
export const NO_HISTORY: History = {
  read: () => Promise.resolve([]),
  record: () => Promise.resolve(),
  erase: () => Promise.resolve(),
};

/** The history in seed_migrations, which a project with a list of apps uses. */
export class LedgerHistory implements History {
  private lastPosition = 0;

  constructor(private readonly records: LedgerRecords) {}

  async read(session: Session): Promise<AppliedMigration[]> {
    const applied = await this.records.migrations(session);
    this.lastPosition = applied.reduce((last, { position }) => Math.max(last, position), 0);
    return applied;
  }

  record({ ledger }: Recording, { app, name }: MigrationFile): Promise<void> {
    this.lastPosition++;
    return ledger.addMigration({
      app: app.name,
      name,
      position: this.lastPosition,
      applied_at: new Date().toISOString(),
    });
  }

  erase({ ledger }: Recording, { app, name }: MigrationFile): Promise<void> {
    return ledger.removeMigration(app.name, name);
  }
}
