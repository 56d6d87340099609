import type { Backend } from '../backends/backend.js';
import type { Effect, TableEffect } from '../backends/statements/effects.js';
import { effectsOf } from '../backends/statements/read.js';

/** A transaction or a savepoint, and how long the log was when it began. */
interface Checkpoint {
  savepoint?: string;
  length: number;
}

export interface SentStatement {
  sql: string;
  /** Its place among the step's statements when it was first sent, and when it was last sent. */
  first: number;
  last: number;
  /** The tables that it inserts into, updates or deletes from, without their schemas. */
  writtenNames: string[];
}

/** What one step's statements have done to tables. A statement that failed or was rolled back has done nothing. */
export class EffectLog {
  isEmpty = true;
  /** A statement may have done more than the log shows. */
  hasUnknown = false;
  /** Another program has sent the statements, so the log has none of them. */
  isUnseen = false;
  hasWrites = false;
  hasCommitted = false;
  /** The step runs in one transaction, in which it is also recorded. */
  isTransactional = false;
  /** Each statement that was sent, by its text. */
  readonly statements = new Map<string, SentStatement>();

  private sentCount = 0;
  private entries: { sql: string; effect: TableEffect }[] = [];
  private readonly checkpoints: Checkpoint[] = [];
  /** The schema that a USE statement has chosen. */
  private defaultSchema: string | undefined;

  constructor(readonly backend: Backend) {}

  static unseen(backend: Backend): EffectLog {
    const log = new EffectLog(backend);
    log.hasUnknown = true;
    log.isUnseen = true;
    return log;
  }

  get effects(): TableEffect[] {
    return this.entries.map(({ effect }) => effect);
  }

  /** The names of the tables that the statements mention, without their schemas. */
  get localNames(): string[] {
    const tables = this.effects.flatMap((effect) =>
      effect.kind === 'rename' ? [effect.table, effect.to] : effect.table,
    );
    return [...new Set(tables.map(({ name }) => name))];
  }

  /** Whether a table that was there before may have lost or changed its name or a column. */
  get mayAlter(): boolean {
    return this.hasUnknown || this.effects.some(({ kind }) => kind !== 'create');
  }

  add(sql: string): void {
    this.isEmpty = false;
    const effects = effectsOf(sql, this.backend);
    for (const effect of effects) this.addEffect(sql, effect);
    this.sentCount++;
    const first = this.statements.get(sql)?.first ?? this.sentCount;
    const writtenNames = effects.flatMap((effect) => (effect.kind === 'write' ? effect.table.name : []));
    this.statements.set(sql, { sql, first, last: this.sentCount, writtenNames });
  }

  /** Takes back the last run of `sql`, which has failed. If it held several statements, the first ones may have run. */
  retract(sql: string): void {
    const end = this.entries.findLastIndex((entry) => entry.sql === sql) + 1;
    if (end === 0) return;
    const count = effectsOf(sql, this.backend).filter((effect) => 'table' in effect && effect.kind !== 'write').length;
    this.entries.splice(end - count, count);
    this.hasUnknown = true;
  }

  private addEffect(sql: string, effect: Effect): void {
    switch (effect.kind) {
      case 'unknown':
        this.hasUnknown = true;
        this.markAddedColumnsFilled();
        break;
      case 'use':
        this.defaultSchema = effect.schema;
        break;
      case 'write':
        this.hasWrites = true;
        this.markAddedColumnsFilled();
        break;
      case 'begin':
        this.checkpoints.push({ length: this.entries.length });
        break;
      case 'savepoint':
        this.checkpoints.push({ savepoint: effect.savepoint, length: this.entries.length });
        break;
      case 'commit':
        this.hasCommitted = true;
        this.checkpoints.length = 0;
        break;
      case 'rollback':
        this.rollBackTo(undefined);
        break;
      case 'rollback-to':
        this.rollBackTo(effect.savepoint);
        break;
      default:
        this.entries.push({ sql, effect: this.qualified(effect) });
    }
  }

  private markAddedColumnsFilled(): void {
    for (const { effect } of this.entries) {
      if (effect.kind === 'add-column') effect.mayBeFilled = true;
    }
  }

  private qualified(effect: TableEffect): TableEffect {
    const schema = this.defaultSchema;
    if (schema === undefined) return effect;
    const table = { schema, ...effect.table };
    return effect.kind === 'rename' ? { ...effect, table, to: { schema, ...effect.to } } : { ...effect, table };
  }

  private rollBackTo(savepoint: string | undefined): void {
    const checkpoint = this.checkpoints.findLast((candidate) => candidate.savepoint === savepoint);
    if (checkpoint && this.backend.hasTransactionalDdl) this.entries = this.entries.slice(0, checkpoint.length);
  }
}
