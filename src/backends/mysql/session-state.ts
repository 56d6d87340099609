import type { KnexClient } from '../../knex/internals.js';
import { dedicatedConnection, type DedicatedConnection } from '../connections.js';
import type { Table } from '../schema.js';
import { firstRow, portableString, type Connection } from './driver.js';
import { applySettings } from './settings.js';
import { escapedString } from './values.js';

/** Writes text as a literal. */
export type StringWriter = (text: string) => string;

/** What a session's catalog, reader and writer all need to know about its connection. */
export class SessionState {
  inTransaction = false;
  /** Whether the connection has all of our settings. Inside someone else's transaction, it gets only a few. */
  hasAllSettings = false;
  /** The server's limit on a packet's bytes, once it has been read. */
  packetBytes = Infinity;
  /** Whether a table has been seen whose engine forbids savepoints. */
  mayLackSavepoints = false;
  private enforcesGtids: boolean | undefined;
  private second: DedicatedConnection<Connection> | undefined;

  /** With `client`, a second connection can be opened. */
  constructor(
    readonly db: Connection,
    private readonly client?: KnexClient,
  ) {}

  /** `escapedString` is shorter, but is safe only with our character set and SQL mode. */
  get writeString(): StringWriter {
    return this.hasAllSettings ? escapedString : portableString;
  }

  /** A connection that is not inside our transaction, if one can be had. It lasts until the transaction ends. */
  async outsideTransaction(): Promise<Connection> {
    if (!this.client || !this.inTransaction) return this.db;
    if (!this.second) {
      this.second = await dedicatedConnection<Connection>(this.client);
      await applySettings(this.second.connection);
    }
    return this.second.connection;
  }

  /** Under GTIDs, MySQL refuses a write to MyISAM in a transaction that has written to InnoDB, or made a savepoint. */
  async connectionToWrite(table: Table): Promise<Connection> {
    if (!table.cannotRollBack || !this.client || !this.inTransaction) return this.db;
    if (this.enforcesGtids === undefined) {
      const [, value] = await firstRow(this.db, "show variables like 'enforce_gtid_consistency'");
      this.enforcesGtids = value === 'ON';
    }
    return this.enforcesGtids ? this.outsideTransaction() : this.db;
  }

  async endTransaction(): Promise<void> {
    this.inTransaction = false;
    await this.second?.close();
    this.second = undefined;
  }
}
