import type { ListedTable } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import type { Context } from '../models/context.js';
import { listUserTables } from './context.js';
import type { EffectLog } from './effect-log.js';

/** The tables that a step may have changed, as they were and as they are, and then all the others. */
export interface Relisting {
  before: ListedTable[];
  after: ListedTable[];
  untouched: ListedTable[];
}

const isSame = (a: ListedTable, b: ListedTable): boolean => a.name === b.name && a.id === b.id;

/** Lists again the tables that the statements name. It lists every table only where the statements don't tell all. */
export async function relist(
  context: Context,
  session: Session,
  known: ListedTable[],
  log: EffectLog,
): Promise<Relisting> {
  const named = log.isEmpty || log.hasUnknown ? undefined : await relistNamed(context, session, known, log);
  return named ?? { before: known, after: await listUserTables(context, session), untouched: [] };
}

async function relistNamed(
  context: Context,
  session: Session,
  known: ListedTable[],
  { localNames, effects }: EffectLog,
): Promise<Relisting | undefined> {
  const folded = new Set(localNames.map((name) => name.toLowerCase()));
  const isNamed = (table: ListedTable): boolean => folded.has(table.localName.toLowerCase());
  const before = known.filter(isNamed);
  const spellings = new Set([...localNames, ...before.map(({ localName }) => localName)]);
  const after = await listUserTables(context, session, [...spellings]);

  const givenNames = effects.flatMap((effect) => {
    if (effect.kind === 'rename') return effect.to.name.toLowerCase();
    return effect.kind === 'create' ? effect.table.name.toLowerCase() : [];
  });
  const isExplained = (table: ListedTable): boolean => {
    if (before.some((earlier) => isSame(earlier, table))) return true;
    const comesFromElsewhere =
      table.id !== undefined && known.some((other) => other.id === table.id && !isNamed(other));
    return givenNames.includes(table.localName.toLowerCase()) && !comesFromElsewhere;
  };
  if (!after.every(isExplained)) return undefined;
  return { before, after, untouched: known.filter((table) => !before.includes(table)) };
}
