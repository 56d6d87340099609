import { errorAt } from '../../errors/seed-error.js';
import type { Script, ScriptRunner } from '../script/runner.js';
import type { Statement } from '../script/statement.js';
import { danglingRows, newlyDangling } from './dangling.js';
import { pragma, promised, quote, readCounters, restoreCounters, select, type Connection } from './driver.js';
import { withShellQuoting } from './quoted-strings.js';
import {
  assumesForeignKeysOff,
  mustPrecedeTransaction,
  turnsForeignKeysOff,
  writesWithForeignKeysOn,
} from './script-pragmas.js';

/** Pragmas that belong to the connection and not to the file. */
const CONNECTION_PRAGMAS = [
  'foreign_keys',
  'recursive_triggers',
  'legacy_alter_table',
  'ignore_check_constraints',
  'query_only',
  'reverse_unordered_selects',
  'synchronous',
  'temp_store',
  'cache_size',
  'busy_timeout',
  'automatic_index',
  'trusted_schema',
  'locking_mode',
  'writable_schema',
];

const NO_CASCADE_ADVICE =
  '\nNothing cascades in a file that drops tables, replaces rows or turns foreign keys off. To turn them on ' +
  'part way, use PRAGMA foreign_keys with "-- seed:no-transaction".';

/** A statement to remove each of the connection's temporary objects and attached databases. */
function cleanupStatements(db: Connection): string[] {
  const temporary = select<{ type: string; name: string }>(
    db,
    "select type, name from temp.sqlite_master where name not like 'sqlite_%'",
  );
  // The first two databases are main and temp.
  const attached = select<{ name: string }>(db, 'select name from pragma_database_list where seq > 1');
  return [
    ...temporary.map(({ type, name }) => `drop ${type} if exists temp.${quote(name)}`),
    ...attached.map(({ name }) => `detach ${quote(name)}`),
  ];
}

/** An in-memory database dies with its connection, so this runner restores the connection rather than replace it. */
export class SqliteScriptRunner implements ScriptRunner {
  private script: Script | undefined;
  private readonly pragmasBefore: Map<string, string>;
  private readonly sequencesBefore: Map<string, bigint>;
  /** These would remove what the connection had before the script, so they must not run. */
  private readonly cleanupBefore: Set<string>;
  /** The references to missing rows that were there already. Only a script in a transaction is checked for more. */
  private danglingBefore: ReturnType<typeof danglingRows> | undefined;
  /** The script itself allows references to missing rows. */
  private allowsDangling = false;

  constructor(private readonly db: Connection) {
    this.pragmasBefore = new Map(CONNECTION_PRAGMAS.map((name) => [name, pragma(db, name)]));
    this.sequencesBefore = readCounters(db);
    this.cleanupBefore = new Set(cleanupStatements(db));
  }

  enter(script: Script): Promise<void> {
    return promised(() => {
      this.script = script;
      const heads = script.statements.map(({ head }) => head);
      // `.dump` recreates a virtual table by writing to the schema itself.
      if (this.usesPragma('writable_schema')) this.db.unsafeMode(true);
      if (assumesForeignKeysOff(heads)) this.db.pragma('foreign_keys = off');
      if (script.transactional) this.begin(script.statements, heads);
    });
  }

  private begin(statements: Statement[], heads: string[]): void {
    const { db } = this;
    // In reverse, so that a pragma's first value counts: a file may set one, and put it back at its end.
    const earlyPragmas = statements.filter(({ head }) => mustPrecedeTransaction(head));
    for (const { sql } of earlyPragmas.reverse()) db.exec(sql);
    // A file that turns checks off at any point needs them off throughout.
    const turnsChecksOff = turnsForeignKeysOff(heads);
    if (turnsChecksOff) db.pragma('foreign_keys = off');
    const hadChecksOff = this.pragmasBefore.get('foreign_keys') !== '1';
    this.allowsDangling = (turnsChecksOff || hadChecksOff) && !writesWithForeignKeysOn(heads);

    db.exec('begin immediate');
    db.pragma('defer_foreign_keys = on');
    this.danglingBefore = danglingRows(db);
  }

  run({ sql, head }: Statement): Promise<void> {
    return promised(() => {
      const hasRunEarly = this.script?.transactional && mustPrecedeTransaction(head);
      if (!hasRunEarly) withShellQuoting(sql, (text) => this.db.exec(text));
    });
  }

  leave(): Promise<void> {
    return promised(() => {
      this.db.pragma('query_only = off');
      restoreCounters(this.db, this.sequencesBefore);
      this.checkReferences();
    });
  }

  private checkReferences(): void {
    const { db, script, danglingBefore } = this;
    const lastStatement = script?.statements.at(-1);
    if (!script || !lastStatement || !danglingBefore) return;
    const problem = newlyDangling(db, danglingBefore);
    if (!problem) return;
    const { file } = lastStatement;
    if (this.allowsDangling) {
      script.warn(`${file}: ${problem}.`);
      return;
    }
    const advice = pragma(db, 'foreign_keys') === '1' ? '' : NO_CASCADE_ADVICE;
    throw errorAt({ file }, `${problem}. FOREIGN KEY constraint failed.${advice}`, { code: 'SEED_HOOK' });
  }

  close(): Promise<void> {
    return promised(() => {
      const { db } = this;
      db.pragma('writable_schema = reset');
      db.unsafeMode(false);
      for (const [name, value] of this.pragmasBefore) {
        if (pragma(db, name) !== value) db.pragma(`${name} = ${value}`);
      }
      // This pragma cannot be read, so it goes back to its default.
      if (this.usesPragma('case_sensitive_like')) db.pragma('case_sensitive_like = off');
      for (const sql of cleanupStatements(db)) {
        if (!this.cleanupBefore.has(sql)) db.exec(sql);
      }
    });
  }

  private usesPragma(name: string): boolean {
    const opening = `pragma ${name}`;
    return this.script?.statements.some(({ head }) => head.startsWith(opening)) ?? false;
  }
}
