// Writes an edited value to the file that its `!file` tag names.
import { readFileSync } from 'node:fs';
import type { Column } from '../backends/schema.js';
import { displayPath } from '../config/files.js';
import { encodeLike } from '../formats/edit/index.js';
import { tagsIn, TagSource } from '../formats/tags.js';
import type { ReadRecord } from '../load/deserialize/deserializer.js';
import { sameValue } from '../values/compare.js';
import { parseJson, stringifyJson } from '../values/json.js';
import { Tag } from '../values/types.js';
import { textWriter } from '../values/write.js';
import { sourceOf } from './records.js';
import { Unwritable } from './report.js';
import type { Round } from './round.js';

export interface IncludedEdit {
  origin: ReadRecord;
  tag: Tag;
  column: Column;
  value: string;
}

/** Throws if another field takes its value from the same file, and has not been edited alike. */
function checkSharers({ workspace, index }: Round, file: string, { column, value }: IncludedEdit): void {
  for (const { model, origins, row } of index.records) {
    for (const origin of origins.filter(({ record }) => record.hasTags)) {
      const source = new TagSource(workspace.config, origin.file);
      for (const [name, raw] of Object.entries(origin.record.fields)) {
        if (!tagsIn(raw).some((tag) => tag.name === 'file' && source.pathOf(tag) === file)) continue;
        const current = row?.[model.table.columns.findIndex((other) => other === model.column(name))];
        if (raw instanceof Tag && sameValue(current, value, column.type)) continue;
        const shown = displayPath(workspace.config.root, file);
        throw new Unwritable(`the record at ${sourceOf(origin)} has ${shown} too, and its row was not edited alike`);
      }
    }
  }
}

function textOf({ column: { type }, value }: IncludedEdit): string {
  return type.kind === 'json' ? `${stringifyJson(parseJson(value), '  ')}\n` : textWriter(type)(value);
}

export function pullIncluded(round: Round, edit: IncludedEdit): void {
  const { config } = round.workspace;
  const file = new TagSource(config, edit.origin.file).pathOf(edit.tag);
  checkSharers(round, file, edit);
  const content =
    edit.column.type.kind === 'binary'
      ? Buffer.from(edit.value, 'base64')
      : encodeLike(readFileSync(file), textOf(edit), displayPath(config.root, file));
  round.included.set(file, content);
}
