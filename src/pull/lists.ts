// Pulls the links that people have made and removed.
import { TEXT, type Row } from '../backends/schema.js';
import { tagsIn } from '../formats/tags.js';
import { hasSameKeys, isLinkEdited, isListEdited, listHistory } from '../initial-data/edits.js';
import { readRows } from '../initial-data/own-writes/stored-rows.js';
import { configuredPolicies } from '../initial-data/settings.js';
import type { ListChange } from '../load/changes.js';
import type { Cell } from '../load/entry.js';
import { identityPicker } from '../load/keys.js';
import type { ManyToMany, Model } from '../models/model.js';
import { compareValues } from '../values/compare.js';
import type { Raw } from '../values/types.js';
import { CHANGED_TOO, checkWanted, NOT_INSTALLED, setField } from './columns.js';
import { installedTarget } from './conflicts.js';
import { checkEditable } from './fixture-index.js';
import { findGiven, isSameField, type ComparedRecord, type GivenField } from './records.js';
import type { ReferencePlace } from './references.js';
import { Unwritable } from './report.js';
import { subjectOf, type Round } from './round.js';

/** The keys that each of these rows is linked to, by list. */
export async function readLinkKeys(
  { workspace }: Round,
  model: Model,
  { rows, lists }: { rows: Row[]; lists: ManyToMany[] },
): Promise<Map<ManyToMany, string[]>[]> {
  const pickKey = identityPicker(model);
  const keys = lists.length > 0 ? rows.map((row) => pickKey(row) ?? []) : [];
  const stored = await readRows(workspace.session.reader, model, { keys, lists });
  return rows.map((_, i) => stored[i]?.links ?? new Map<ManyToMany, string[]>());
}

/** The items for these links, in the order of their keys. */
export async function spellLinks(
  round: Round,
  { to }: ManyToMany,
  keys: string[],
  place: ReferencePlace,
): Promise<Raw[]> {
  const type = to.columns[0]?.type ?? TEXT;
  const items: Raw[] = [];
  for (const key of keys.toSorted((a, b) => compareValues(a, b, type))) {
    items.push(await round.references.spell(to, key, place));
  }
  return items;
}

/** An item as some record of the model has one, which shows whether the list goes by ids or by natural keys. */
export function exampleItem(round: Round, model: Model, list: ManyToMany): Raw | undefined {
  for (const { given } of round.index.of(model).records) {
    const [item] = given.lists?.[list.name] ?? [];
    if (item !== undefined) return Array.isArray(item) ? [] : 0;
  }
  return undefined;
}

/** The record's items as its file has them. A spreadsheet has them in one text, so those come from the loader. */
function itemsOf({ given }: ComparedRecord, list: ManyToMany, { raw }: GivenField): Raw[] {
  return Array.isArray(raw) ? raw : (given.lists?.[list.name] as Raw[]);
}

interface LinkEdits {
  isEdited: boolean;
  isFixtureChanged: boolean;
  /** For each of the record's items, whether it stays in the list. */
  staying: boolean[];
  added: string[];
}

/** What people have done to the links. An item whose row has been deleted goes in any case, and is no conflict. */
function linkEdits(round: Round, record: ComparedRecord, change: ListChange, isMerged: boolean): LinkEdits {
  const { list, current, listed, itemKeys } = change;
  const { installed = [], write } = listHistory(record.base, list);
  const exists = (key: Cell): boolean => !round.deleted.find(list.to, key);
  const before = (write && write.by !== 'person' ? write.value : installed).filter(exists);
  const hasChanged = write?.by === 'person' || !hasSameKeys(before, current);
  // As in a load, links that have come to agree with the record are no edit.
  const isEdited = !record.base || (hasChanged && !hasSameKeys(listed, current));
  const haveRows = (record.given.lists?.[list.name] as Cell[]).map(exists);
  // Any other item with no key names a row that the fixture has added, and that is held back.
  const hasHeldBackItem = itemKeys.some((key, i) => key === undefined && haveRows[i]);
  const isFixtureChanged = hasHeldBackItem || !hasSameKeys(installed.filter(exists), listed);
  if (!isEdited) return { isEdited, isFixtureChanged, staying: haveRows, added: [] };

  const stays = (key: string | undefined): boolean => {
    if (key === undefined) return isMerged;
    return current.includes(key) || (isMerged && !before.includes(key));
  };
  const staying = itemKeys.map((key, i) => haveRows[i] === true && stays(key));
  const added = current.filter((key) => !listed.includes(key) && !(isMerged && before.includes(key)));
  return { isEdited, isFixtureChanged, staying, added };
}

/** The list's items with the new natural keys of the rows that this pull renames, if it renames any. */
async function renamedItems(round: Round, record: ComparedRecord, list: ManyToMany, items: Raw[]): Promise<Raw[]> {
  if (round.references.renamed.size === 0) return items;
  const cells = record.given.lists?.[list.name] as Cell[];
  // The loader has resolved no list of a record that has no row.
  const itemKeys = record.lists.find((change) => isSameField(change.list, list))?.itemKeys;
  const renamed: Raw[] = [];
  for (const [i, cell] of cells.entries()) {
    const key = Array.isArray(cell) ? (itemKeys?.[i] ?? installedTarget(round, list.to, cell)) : undefined;
    const name = typeof key === 'string' ? await round.references.newNameAt(list.to, key) : undefined;
    renamed.push(name ?? (items[i] as Raw));
  }
  return renamed;
}

function write(
  round: Round,
  record: ComparedRecord,
  list: ManyToMany,
  given: Omit<GivenField, 'raw'>,
  items: Raw[],
): void {
  checkEditable(given.origin);
  setField(round, given, items);
  round.notePulled(record, list, given.name);
}

async function pullEdits(round: Round, record: ComparedRecord, change: ListChange, given: GivenField): Promise<void> {
  const { model, base } = record;
  const { list } = change;
  const isMerged = base !== undefined && configuredPolicies(round.workspace.config, model).ofField(list) === 'merge';
  const { isEdited, isFixtureChanged, staying, added } = linkEdits(round, record, change, isMerged);
  if (added.length === 0 && !staying.includes(false)) return;
  if (tagsIn(given.raw).length > 0) throw new Unwritable('a part of it comes from a variable or a file');
  checkEditable(given.origin);
  if (!base) round.checkForced(NOT_INSTALLED);
  else if (isEdited && isFixtureChanged && !isMerged) round.checkForced(CHANGED_TOO);

  const { record: place } = given.origin;
  const like = exampleItem(round, model, list);
  const newItems = await spellLinks(round, list, added, { like, environment: place.environment });
  const items = await renamedItems(round, record, list, itemsOf(record, list, given));
  write(round, record, list, given, [...items.filter((_, i) => staying[i]), ...newItems]);
}

async function followRenames(round: Round, record: ComparedRecord, list: ManyToMany, given: GivenField): Promise<void> {
  const items = itemsOf(record, list, given);
  const renamed = await renamedItems(round, record, list, items);
  if (renamed.some((item, i) => item !== items[i])) write(round, record, list, given, renamed);
}

/** Brings the lists that the record gives up to date. One that is not selected only follows renamed rows. */
export async function pullLists(
  round: Round,
  record: ComparedRecord,
  { isSelected }: { isSelected: boolean },
): Promise<void> {
  for (const name of Object.keys(record.given.lists ?? {})) {
    const list = record.model.field(name) as ManyToMany;
    const given = findGiven(record, list) as GivenField;
    const subject = subjectOf(record, given.name);
    const change = record.lists.find((each) => isSameField(each.list, list));
    // A record that has yet to get its row has no links for anyone to have edited.
    if (change && isSelected && record.row) await round.attempt(subject, () => pullEdits(round, record, change, given));
    if (round.isPulled(record, list)) continue;
    await round.attempt(subject, () => followRenames(round, record, list, given));
  }
}

/** Adds the lists that these records of one model omit, where people have made links. */
export async function pullOmittedLists(round: Round, model: Model, records: ComparedRecord[]): Promise<void> {
  const lists = round.index.ownLists(model);
  const links = await readLinkKeys(round, model, { rows: records.map(({ row }) => row as Row), lists });
  for (const [i, record] of records.entries()) {
    for (const [list, keys] of links[i] ?? []) {
      const { base, origins } = record;
      if (keys.length === 0 || !base || !isListEdited(base, list, keys) || findGiven(record, list)) continue;
      await round.attempt(subjectOf(record, list.name), async () => {
        const origin = origins[0];
        checkWanted(
          round,
          record,
          round.index.of(model).givenLists.some((other) => isSameField(other, list)),
        );
        const place = { like: exampleItem(round, model, list), environment: origin.record.environment };
        write(round, record, list, { origin, name: list.name }, await spellLinks(round, list, keys, place));
      });
    }
  }
}

/** Lists as skipped what people have put in a link's other columns, which no list can hold. */
export async function listFilledLinks(round: Round, model: Model, records: ComparedRecord[]): Promise<void> {
  for (const list of round.index.of(model).givenLists) {
    const { from, to } = list;
    const { table } = from.model;
    if (table.columns.length === from.columns.length + to.columns.length) continue;
    const owners = records.flatMap((record) =>
      record.lists.filter((change) => isSameField(change.list, list)).map(({ ownerKey }) => ({ record, ownerKey })),
    );
    const keys = owners.map(({ ownerKey }) => [ownerKey]);
    const found = await round.workspace.session.reader.find({ table, by: from.columns, keys, columns: table.columns });
    const isLeftOut = (link: Row): boolean => isLinkEdited(list, link) && !round.index.of(from.model).recordOf(link);
    for (const [i, { record }] of owners.entries()) {
      if (!found[i]?.some(isLeftOut)) continue;
      const reason = `a link has values in other columns of ${from.model.label}, and a list holds only the links`;
      round.skip(subjectOf(record, list.name), new Unwritable(reason));
    }
  }
}
