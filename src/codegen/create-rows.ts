import type { Knex } from 'knex';
import { isCounted } from '../backends/schema.js';
import type { Session } from '../backends/session.js';
import { codeValue } from './code-value.js';
import type { Fields, RowRequest } from './request.js';
import { ForwardReference, RequestedRow } from './requested-row.js';
import { RowFinder } from './row-finder.js';

/** The work of `getOrCreate`. */
export function getOrCreateRow(knex: Knex, request: RowRequest): Promise<Fields> {
  return RowFinder.use(knex, async (finder) => {
    const row = await RequestedRow.lookUp(finder, request);
    if (!row.stored) await insertRow(finder.session, row);
    return row.toFields();
  });
}

/** The work of `getOrCreateTogether`. */
export function getOrCreateRows(
  knex: Knex,
  describe: (rows: Record<string, Fields>) => Record<string, RowRequest>,
): Promise<Record<string, Fields>> {
  const placeholders = anyProperty((row) => anyProperty((column) => new ForwardReference(row, column)));
  const requests = describe(placeholders);
  return RowFinder.use(knex, async (finder) => {
    const rows = new Map<string, RequestedRow>();
    for (const [name, request] of Object.entries(requests)) rows.set(name, await RequestedRow.lookUp(finder, request));

    const missing = [...rows.values()].filter(({ stored }) => !stored);
    for (const row of missing) await row.reserveKeys(row.unfilledKeys);
    for (const row of missing) resolveForwardReferences(row, rows);
    await insertTogether(finder.session, missing);

    return Object.fromEntries([...rows].map(([name, row]) => [name, row.toFields()]));
  });
}

/** An object that has every property, with the value that `get` gives for its name. */
function anyProperty<Item>(get: (name: string) => Item): Record<string, Item> {
  return new Proxy({}, { get: (_, name) => get(String(name)) });
}

async function insertRow({ writer, sequences }: Session, row: RequestedRow): Promise<void> {
  // An insert can report one generated value, so any others are reserved first.
  const [generatedKey, ...otherKeys] = row.unfilledKeys;
  await row.reserveKeys(otherKeys);
  try {
    if (generatedKey) {
      // The caller may have given null for it.
      row.values.delete(generatedKey);
      const key = await writer.insertWithKey(row.toBatch(), generatedKey);
      row.values.set(generatedKey, key);
    } else {
      await writer.insert(row.toBatch());
    }
  } catch (error) {
    throw row.explainInsertError(error);
  }
  const setsCounter = [...row.values.keys()].some((column) => isCounted(column) && column !== generatedKey);
  if (setsCounter) await sequences.raiseSequences([row.table]);
  await row.readBack();
}

async function insertTogether(session: Session, rows: RequestedRow[]): Promise<void> {
  const [first] = rows;
  if (first) {
    try {
      await session.writer.insertTogether(rows.map((row) => row.toBatch()));
    } catch (error) {
      throw first.explainInsertError(error);
    }
  }
  for (const row of rows) {
    await assertReferencesExist(session, row);
    await row.readBack();
  }
  const tables = new Set(rows.map(({ table }) => table));
  await session.sequences.raiseSequences([...tables]);
}

/** MySQL checks no reference while rows go in together, so they are checked afterwards. */
async function assertReferencesExist({ reader }: Session, row: RequestedRow): Promise<void> {
  for (const { columns, table, targets, period } of row.table.foreignKeys) {
    const key = row.valuesIn(columns);
    if (key.includes(null)) continue;
    const [parents] = await reader.find({ table, by: targets, keys: [key], columns: targets, period });
    if (parents?.length) continue;
    const names = columns.map(({ name }) => name).join(', ');
    throw row.error(`${names} refers to a row of ${table.name} that does not exist`);
  }
}

function resolveForwardReferences(row: RequestedRow, rows: Map<string, RequestedRow>): void {
  for (const [column, value] of row.values) {
    if (!(value instanceof ForwardReference)) continue;
    const resolved = followForwardReference(value, rows);
    if (resolved === undefined) throw row.error(`${value.row}.${value.column} has no value`);
    row.values.set(column, row.convert(column, resolved));
  }
}

/** The value at the end of a chain of forward references. Undefined if the chain breaks off or runs in a circle. */
function followForwardReference(start: ForwardReference, rows: Map<string, RequestedRow>): unknown {
  let reference = start;
  for (let steps = 0; steps <= rows.size; steps++) {
    const target = rows.get(reference.row);
    const column = target?.column(reference.column);
    if (!target || !column) return undefined;
    const value = target.valueIn(column);
    if (value === undefined) return undefined;
    if (!(value instanceof ForwardReference)) return codeValue(value, column.type);
    reference = value;
  }
  return undefined;
}
