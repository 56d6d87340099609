// What can be changed in a fixture file. Whatever these don't name stays as it is written.
import type { RawObject } from '../../values/types.js';
import type { FixtureRecord } from '../record.js';

/** Each `record` has been read from the very text that is to be changed, with `keepsAddresses`. */
export interface FileChanges {
  updates: RecordUpdate[];
  removals: FixtureRecord[];
  additions: RecordAddition[];
}

export interface RecordUpdate {
  record: FixtureRecord;
  /** The new values, under the names that the record has for them. A field that it lacks is added. */
  fields: RawObject;
  /** All of the record's JSON fields whose null is JSON's own, if those are to change. */
  jsonNull?: string[];
}

export interface RecordAddition {
  /** A record of the same model, whose place and style the new one follows. It may be among the removals. */
  after?: FixtureRecord;
  model: string;
  /** The primary key is among these, unless it is in `pk`, as it is only after a record that has one there. */
  fields: RawObject;
  pk?: FixtureRecord['pk'];
  jsonNull?: string[];
}
