import type { ListedTable } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { Context } from '../models/context.js';
import { listUserTables } from './context.js';
import type { EffectLog } from './effect-log.js';

/** The tables that a step may have changed, as they were and as they are. */
export interface Relisting {
  before: ListedTable[];
  after: ListedTable[];
}

const keyOf = ({ localName }: ListedTable): string => localName.toLowerCase();

/** The tables that a run knows of. Finding and replacing a few of them costs the same however many there are. */
export class TableList {
  /** By local name in lower case. */
  private readonly byName = new Map<string, ListedTable[]>();
  private readonly ids = new Set<string>();

  constructor(tables: ListedTable[]) {
    this.replace({ before: [], after: tables });
  }

  get all(): ListedTable[] {
    return [...this.byName.values()].flat();
  }

  /** The tables that have one of these local names, in any case and any schema. */
  named(localNames: string[]): ListedTable[] {
    const keys = new Set(localNames.map((name) => name.toLowerCase()));
    return [...keys].flatMap((key) => this.byName.get(key) ?? []);
  }

  hasId({ id }: ListedTable): boolean {
    return id !== undefined && this.ids.has(id);
  }

  replace({ before, after }: Relisting): void {
    // A relisting covers all the tables of a name, or none of them.
    for (const table of before) {
      this.byName.delete(keyOf(table));
      if (table.id !== undefined) this.ids.delete(table.id);
    }
    for (const table of after) {
      this.byName.set(keyOf(table), [...this.named([table.localName]), table]);
      if (table.id !== undefined) this.ids.add(table.id);
    }
  }
}

/** Lists again the tables that the statements name. It lists every table only where the statements don't tell all. */
export async function relist(context: Context, session: Session, known: TableList, log: EffectLog): Promise<Relisting> {
  const named = log.isEmpty || log.hasUnknown ? undefined : await relistNamed(context, session, known, log);
  return named ?? { before: known.all, after: await listUserTables(context, session) };
}

/** The result is undefined if the catalog shows a table that the statements don't account for. */
async function relistNamed(
  context: Context,
  session: Session,
  known: TableList,
  { localNames, effects }: EffectLog,
): Promise<Relisting | undefined> {
  const before = known.named(localNames);
  const spellings = new Set([...localNames, ...before.map(({ localName }) => localName)]);
  const after = await listUserTables(context, session, [...spellings]);

  const givenNames = effects.flatMap((effect) => {
    if (effect.kind === 'rename') return effect.to.name.toLowerCase();
    return effect.kind === 'create' ? effect.table.name.toLowerCase() : [];
  });
  const isExplained = (table: ListedTable): boolean => {
    if (before.some(({ name, id }) => name === table.name && id === table.id)) return true;
    const hadAnUnmentionedName = known.hasId(table) && !before.some(({ id }) => id === table.id);
    return givenNames.includes(keyOf(table)) && !hadAnUnmentionedName;
  };
  return after.every(isExplained) ? { before, after } : undefined;
}
