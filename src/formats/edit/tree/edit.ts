// Edits JSON and YAML: the changes to records give the file's new value, and the tree is patched to have that value.
import { isRawObject, type Raw, type RawObject } from '../../../values/types.js';
import { isModelMap } from '../../entries.js';
import { fixtureError } from '../../errors.js';
import type { FixtureFile } from '../../fixture-file.js';
import { recordToObject, recordToRow } from '../../record-object.js';
import type { FixtureRecord, RecordAddress } from '../../record.js';
import type { FileChanges, RecordAddition, RecordUpdate } from '../changes.js';
import { addedRecord } from '../expected.js';
import { Source } from '../source.js';
import type { Alignment } from './align.js';
import { jsonDialect, YAML_DIALECT } from './dialects.js';
import { Draft, type Path } from './draft.js';
import type { CollectionNode } from './nodes.js';
import { parseJsonTree } from './parse-json.js';
import { parseYamlTree } from './parse-yaml.js';
import { Patcher } from './patch.js';
import { TreeWriter } from './writer.js';

function addressOf({ address }: FixtureRecord): RecordAddress {
  if (!address) throw new Error('A record that is to be edited must be read with keepsAddresses.');
  return address;
}

/** A record's keys, in the order that another record has them. */
function inOrderOf(sample: RawObject, object: RawObject): RawObject {
  const sharedKeys = Object.keys(sample).filter((key) => Object.hasOwn(object, key));
  if (sharedKeys.length < Object.keys(object).length) return object;
  return Object.fromEntries(sharedKeys.map((key) => [key, object[key] as Raw]));
}

class RecordEditor {
  private readonly draft: Draft;
  /** The map of models that a file with no documents gets. */
  private newMap: Draft | undefined;
  private readonly documents: Raw[];

  constructor(
    private readonly root: CollectionNode,
    private readonly file: FixtureFile,
  ) {
    this.documents = root.value as Raw[];
    this.draft = new Draft(root.value);
  }

  update({ record, fields, jsonNull }: RecordUpdate): void {
    const entry = this.draft.at(this.pathOf(record));
    const old = entry.value as RawObject;
    const { isPlain } = addressOf(record);
    const updated = isPlain ? { ...old, ...fields } : { ...old };
    if (!isPlain && Object.keys(fields).length > 0) updated.fields = { ...(old.fields as RawObject | null), ...fields };
    const marker = isPlain ? '$json_null' : 'json_null';
    if (jsonNull?.length) updated[marker] = jsonNull;
    else if (jsonNull) Reflect.deleteProperty(updated, marker);
    entry.value = updated;
  }

  /** An entry that requires other fixtures stays, with nothing else in it. */
  remove(record: FixtureRecord): void {
    const entry = this.draft.at(this.pathOf(record));
    const key = addressOf(record).isPlain ? '$requires' : 'requires';
    const requires = (entry.value as RawObject)[key];
    if (requires === undefined) entry.remove();
    else entry.value = { [key]: requires };
  }

  addAfter(after: FixtureRecord, addition: RecordAddition): void {
    const path = this.pathOf(after);
    const sample = this.draft.at(path).value as RawObject;
    const record = addedRecord(addition);
    const entry = addressOf(after).isPlain ? recordToRow(record) : inOrderOf(sample, recordToObject(record));
    this.draft.at(path.slice(0, -1)).addAfter(path.at(-1) as number, entry);
  }

  /** Adds a record at the end of the last document. `last` is the file's last record. */
  append(addition: RecordAddition, last: FixtureRecord | undefined): void {
    const { draft, documents, file } = this;
    const record = addedRecord(addition);
    const index = documents.length - 1;
    const document = documents[index];
    const isEmptyList = Array.isArray(document) && document.length === 0 && !last;
    if (file.format === 'jsonl' && !Array.isArray(document)) {
      draft.append(recordToObject(record));
    } else if (document == null || isEmptyList || (isRawObject(document) && isModelMap(document))) {
      this.lastMap().at([record.model]).append(recordToRow(record));
    } else if (!Array.isArray(document)) {
      draft.append(recordToObject(record));
    } else if (!this.isBareList(document, last)) {
      draft.at([index]).append(recordToObject(record));
    } else if (record.model.toLowerCase() === file.stem.toLowerCase()) {
      draft.at([index]).append(recordToRow(record));
    } else {
      throw fixtureError({ file: file.shown }, `a list of rows of ${file.stem} cannot take a row of ${record.model}`);
    }
  }

  /** The file's new documents. */
  build(alignments: Map<Raw[], Alignment>): Raw[] {
    if (this.newMap) this.draft.append(this.newMap.build(alignments));
    return this.draft.build(alignments) as Raw[];
  }

  /** The last document as a map of models. If it is empty or missing, it becomes one. */
  private lastMap(): Draft {
    if (this.documents.length === 0) {
      this.newMap ??= new Draft({});
      return this.newMap;
    }
    const document = this.draft.at([this.documents.length - 1]);
    if (!isRawObject(document.value)) document.value = {};
    return document;
  }

  private isBareList([first]: Raw[], last: FixtureRecord | undefined): boolean {
    if (last && addressOf(last).label === undefined) return addressOf(last).isPlain;
    return isRawObject(first) && first.$requires !== undefined;
  }

  private pathOf(record: FixtureRecord): Path {
    const { document, label, index } = addressOf(record);
    const isInSequence = this.root.layout === 'sequence' && label === undefined && !Array.isArray(this.documents[0]);
    if (label !== undefined) this.checkLabelIsUnique(document, label, record.line);
    const steps = isInSequence ? [index] : [document, label, index];
    return steps.filter((step) => step !== undefined);
  }

  /** Our JSON reader joins the lists of a label that is given twice, which one value cannot stand for. */
  private checkLabelIsUnique(document: number, label: string, line: number): void {
    const map = this.root.items[document]?.node;
    if (map?.kind !== 'map' || map.items.filter(({ key }) => key?.name === label).length <= 1) return;
    throw fixtureError(
      { file: this.file.shown, line },
      `"${label}" has two lists. Join them, so that they can be edited`,
    );
  }
}

/** `records` are those that the text has now. */
export function editTree(text: string, file: FixtureFile, records: FixtureRecord[], changes: FileChanges): string {
  const source = new Source(text, file.shown);
  const isYaml = file.format === 'yaml';
  const tree = isYaml ? parseYamlTree(source) : parseJsonTree(source);

  const editor = new RecordEditor(tree.root, file);
  for (const addition of changes.additions) {
    if (addition.after) editor.addAfter(addition.after, addition);
    else editor.append(addition, records.at(-1));
  }
  for (const update of changes.updates) editor.update(update);
  for (const record of changes.removals) editor.remove(record);

  const alignments = new Map<Raw[], Alignment>();
  const documents = editor.build(alignments);
  const writer = new TreeWriter(source, isYaml ? YAML_DIALECT : jsonDialect(text));
  new Patcher(tree, writer, alignments).patchTree(documents);
  return source.edited();
}
