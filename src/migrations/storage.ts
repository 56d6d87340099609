import type { MigrationParams, UmzugStorage } from 'umzug';
import type { LedgerWrite } from '../backends/migration.js';
import type { Ledger } from '../ledger/ledger.js';
import { labelOf, type MigrationFile } from './files.js';
import type { History } from './history.js';
import type { MigrationState } from './plan.js';

/** A migration that has run and is not committed yet. */
export interface UncommittedMigration {
  /** Calls `writeHistory` in the migration's transaction, and commits. */
  commit(writeHistory: LedgerWrite): Promise<void>;
}

/** Umzug's storage. It writes each migration's record in that migration's own transaction, and then commits both. */
export class HistoryStorage implements UmzugStorage {
  private readonly open = new Map<string, { file: MigrationFile; migration: UncommittedMigration }>();

  constructor(
    private readonly ledger: Ledger,
    private readonly history: History,
    private readonly state: MigrationState,
  ) {}

  /** Keeps a migration that has run until Umzug tells this storage to record it. */
  hold(file: MigrationFile, migration: UncommittedMigration): void {
    this.open.set(labelOf(file), { file, migration });
  }

  /** The history was read under the lock, so only this storage has changed it since. */
  executed(): Promise<string[]> {
    const files = this.state.apps.flatMap((app) => app.files);
    return Promise.resolve(files.filter((file) => this.state.isApplied(file)).map(labelOf));
  }

  async logMigration({ name }: MigrationParams<unknown>): Promise<void> {
    const { file, migration } = this.take(name);
    await migration.commit((session) => this.history.record({ ledger: this.ledger, session }, file));
    this.state.markApplied(file);
  }

  async unlogMigration({ name }: MigrationParams<unknown>): Promise<void> {
    const { file, migration } = this.take(name);
    await migration.commit((session) => this.history.erase({ ledger: this.ledger, session }, file));
    this.state.markReverted(file);
  }

  private take(label: string): { file: MigrationFile; migration: UncommittedMigration } {
    const held = this.open.get(label);
    if (!held) throw new Error(`Umzug asked to record ${label}, which has not run.`);
    this.open.delete(label);
    return held;
  }
}
