import type { Column } from '../../backends/schema.js';
import type { Model } from '../../models/model.js';
import { placesOf } from '../../models/row-keys.js';
import { sameValue } from '../../values/compare.js';
import type { Value } from '../../values/types.js';
import { keptPlaces, type RecordChange } from '../changes.js';
import { isMatched, OMITTED, type Entry, type MatchedEntry } from '../entry.js';
import { identityColumns } from '../keys.js';
import type { ModelRules, RowMerge } from '../rules.js';

const NOTHING_TO_MERGE: RowMerge = { decisions: [], isForeign: false };

/**
 * One change for each entry. The entries have their stored rows, and values in place of natural keys, so planning
 * needs no database and alters nothing.
 */
export function planRows(model: Model, batch: Entry[], rules: Pick<ModelRules, 'mergeRow'>): RecordChange[] {
  const { columns } = model.table;
  const keyPlaces = placesOf(model, identityColumns(model));

  return batch.map((entry): RecordChange => {
    if (!isMatched(entry)) return { kind: 'insert', model, entry };
    const differing = differingPlaces(entry, columns, keyPlaces);
    const respeltPlace = findRespeltPlace(entry, columns, keyPlaces);
    if (differing.length === 0 && respeltPlace === undefined) return { kind: 'unchanged', model, entry };

    const { decisions, isForeign } = differing.length > 0 ? rules.mergeRow(entry, differing) : NOTHING_TO_MERGE;
    const kept = keptPlaces(decisions);
    if (kept.length === differing.length) return { kind: 'keep', model, entry, decisions, isForeign, respeltPlace };
    const places = placesToSet(entry, columns, differing, kept);
    return { kind: 'update', model, entry, decisions, isForeign, respeltPlace, places };
  });
}

/** The places, outside the key, at which the record gives a value other than the row's. */
function differingPlaces({ cells, stored }: MatchedEntry, columns: Column[], keyPlaces: number[]): number[] {
  const places: number[] = [];
  for (let place = 0; place < cells.length; place++) {
    const cell = cells[place];
    if (cell === stored[place] || cell === OMITTED || keyPlaces.includes(place)) continue;
    if (!sameValue(cell as Value, stored[place], (columns[place] as Column).type)) places.push(place);
  }
  return places;
}

/** A key that the row spells otherwise, as a collation allows, is never rewritten: other rows may refer to it. */
function findRespeltPlace({ cells, stored }: MatchedEntry, columns: Column[], keyPlaces: number[]): number | undefined {
  for (const place of keyPlaces) {
    if (typeof cells[place] !== 'string' || cells[place] === stored[place]) continue;
    return columns[place]?.type.kind === 'text' ? place : undefined;
  }
  return undefined;
}

function placesToSet({ cells }: Entry, columns: Column[], differing: number[], kept: number[]): number[] {
  const isSet = (place: number): boolean => {
    if (differing.includes(place)) return !kept.includes(place);
    // A column that updates itself is set too, or it would drift from what the fixture gives.
    return cells[place] !== OMITTED && columns[place]?.updatesItself === true;
  };
  return [...cells.keys()].filter(isSet);
}
