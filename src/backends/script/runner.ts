import type { Statement } from './statement.js';

/** A file of SQL, ready to run. */
export interface Script {
  statements: Statement[];
  transactional: boolean;
  isBytes?: boolean;
  warn(message: string): void;
  /** Ledger writes. In a transactional script they commit with it. */
  before(): Promise<void>;
  after(): Promise<void>;
}

/** A backend's part in running one script. */
export interface ScriptRunner {
  /** Notes the connection's state, and opens the transaction if the script has one. */
  enter(script: Script): Promise<void>;
  run(statement: Statement): Promise<void>;
  /** Told when the script opens or closes a transaction of its own inside ours. */
  onBlock?(open: boolean): Promise<void>;
  /** Undoes the script's own transaction. */
  undoBlock?(): Promise<void>;
  /** Makes the connection fit to write the ledger again. */
  leave(): Promise<void>;
  /** Runs last, whether or not the script succeeded. */
  close?(): Promise<void>;
  /** Whether the statement is known to have changed nothing, though it may have committed what came before it. */
  failedCleanly?(error: unknown, statement: Statement): boolean;
  /** The line that the database points at, and all that it has to say. */
  locate?(error: unknown, statement: Statement): { line: number; message: string };
}
