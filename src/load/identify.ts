import { naturalKeyOf } from '../models/natural-key.js';
import { cellsOf } from './baseline.js';
import { isPlaceholder, merged, placeholder, type Cell, type Entry } from './entry.js';
import { keyOf, placesOf } from '../models/row-keys.js';
import type { ModelIntake } from './intake.js';
import type { Load } from './load.js';
import type { Part } from './part.js';
import type { References } from './references.js';

/** Gives each record that has no primary key that of the row with its natural key, here or in the database. */
async function adoptKeys(load: Load, part: Part): Promise<void> {
  const { model } = part;
  const { table } = model;
  const [places, by] = [placesOf(model, table.primaryKey), naturalKeyOf(model)?.columns ?? []];
  const [names, owners] = [load.storage.keyStore(), load.storage.keyStore()];
  for (const { cells } of part.entries.length > part.unkeyed ? flat(part.entries.batches()) : []) {
    const [key, name] = [part.primaryKey(cells), part.naturalKey(cells)];
    if (key && name) names.set(JSON.stringify(key), keyOf(name));
  }
  for (const [key, name] of names.entries()) owners.set(name, key);

  await part.rework(async (batch) => {
    const open = batch.flatMap((entry) => {
      const name = part.primaryKey(entry.cells) ? undefined : part.naturalKey(entry.cells);
      return name ? [{ entry, name, owner: owners.get(keyOf(name)) }] : [];
    });
    const asked = part.wasEmpty ? [] : open.filter(({ name, owner }) => !owner && !name.some(isPlaceholder));
    const rows = await load.session.reader.find({
      table,
      by,
      keys: asked.map(({ name }) => name),
      columns: table.primaryKey,
    });
    asked.forEach((item, i) => {
      const [row, other] = rows[i] ?? [];
      if (other) {
        load.fault(load.placeOf(model, item.entry), 'several rows have this natural key');
        item.entry.faulty = true;
      }
      // A row that another record gives a new name is not the one meant.
      if (row && !other && !names.get(JSON.stringify(row))) item.owner = JSON.stringify(row);
      // Someone may have edited the natural key itself, and the ledger knows which row had it.
      const base =
        !row && load.setting(model, 'initialData') === 'keep-edits' && load.baseline?.holdNamed(model, item.name);
      const former = base && JSON.stringify(part.primaryKey(cellsOf(model, base)));
      if (former && !names.get(former)) item.owner = former;
    });
    for (const { entry, owner } of open) {
      for (const [i, value] of (JSON.parse(owner ?? '[]') as Cell[]).entries()) {
        entry.cells[places[i] as number] = value;
      }
    }
    return batch;
  });
}

function* flat<Item>(batches: Iterable<Item[]>): Generator<Item> {
  for (const batch of batches) yield* batch;
}

/** Makes one record, in the first one's place, of all that share a key. */
async function mergeDuplicates(load: Load, part: Part, references: References): Promise<void> {
  const [seen, later] = [load.storage.keyStore(), load.storage.keyStore()];
  const finders = references.findersOf(part.model);
  const identify = ({ cells }: Entry): string | undefined => {
    const key = part.primaryKey(cells);
    const name = key ? undefined : part.naturalKey(cells);
    return key ? `k${keyOf(key)}` : name && `n${keyOf(name)}`;
  };
  const combine = (earlier: Entry, next: Entry): Entry => {
    const entry = merged(earlier, next);
    for (const finder of finders) finder.alias(earlier.cells, entry.cells);
    return entry;
  };
  await part.rework((batch) =>
    batch.filter((entry) => {
      const key = identify(entry);
      if (key === undefined) return true;
      if (seen.get(key) === undefined) return (seen.set(key, ''), true);
      const earlier = later.get(key);
      later.set(key, JSON.stringify(earlier ? combine(JSON.parse(earlier) as Entry, entry) : entry));
      return false;
    }),
  );
  if (later.isEmpty) return;
  await part.rework((batch) =>
    batch.map((entry) => {
      const next = later.get(identify(entry) ?? '');
      return next ? combine(entry, JSON.parse(next) as Entry) : entry;
    }),
  );
}

/** Leaves at most one entry for each row, with its primary key if the row has one already. */
export async function identify(load: Load, part: Part, references: References, unsettled: Set<Part>): Promise<void> {
  const { model } = part;
  const [{ primaryKey, columns }, key] = [model.table, naturalKeyOf(model)];
  const identifying = model.references.filter(({ columns: [column, second], target }) => {
    const isReady = ![...unsettled].some((other) => other.model === target);
    const isKey = column && !second && [...primaryKey, ...(key?.columns ?? [])].includes(column);
    return isKey && isReady && part.named[columns.indexOf(column)];
  });
  if (identifying.length > 0) await part.rework((batch) => references.settle(model, batch, identifying));
  if (part.unkeyed > 0 && key && primaryKey.length > 0) await adoptKeys(load, part);
  const mayRepeat = !part.ascending || (part.unkeyed > 0 && (key !== undefined || identifying.length > 0));
  if (mayRepeat) await mergeDuplicates(load, part, references);
}

/** Gives new rows their keys ahead of the insert, for rows and links that must refer to them before then. */
export async function assignKeys(load: Load, intake: ModelIntake): Promise<void> {
  const { part } = intake;
  const { table } = part.model;
  const [column, second] = table.primaryKey;
  if (!column || second || part.unkeyed === 0) return;
  const place = table.columns.indexOf(column);
  const above = column.type.kind === 'integer' && part.highest ? BigInt(part.highest) : undefined;
  let serial = 0;
  await part.rework(async (batch) => {
    const fresh = batch.filter(({ cells }) => !part.primaryKey(cells));
    for (const entry of fresh) {
      entry.fresh = true;
      intake.fillDefaults(entry);
    }
    const open = column.autoIncrement || column.defaultSql ? fresh.filter(({ cells }) => !part.primaryKey(cells)) : [];
    const isReal = !load.options.dryRun && open.length > 0;
    const keys = isReal
      ? await load.session.sequences.reserveKeys(table, column, open.length, above)
      : open.map(() => placeholder(serial++));
    open.forEach(({ cells }, i) => (cells[place] = keys[i] as string));
    return batch;
  });
}

/** Lets references find these rows before they are written. */
export function promiseRows(part: Part, references: References): void {
  const finders = references.findersOf(part.model);
  for (const { cells } of finders.length > 0 ? flat(part.entries.batches()) : []) {
    for (const finder of finders) finder.promise(cells);
  }
}
