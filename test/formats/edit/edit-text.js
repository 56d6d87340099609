import { Log } from '../../../src/errors/log.ts';
import { editFixture } from '../../../src/formats/edit/index.ts';
import { parseFileName } from '../../../src/formats/file-name.ts';
import { readFixture } from '../../../src/formats/read.ts';

const KINDS = {
  id: 'integer',
  name: 'text',
  note: 'text',
  price: 'decimal',
  day: 'date',
  live: 'boolean',
  tags: 'list',
  owner: 'integer',
};
const schema = { hasModel: (label) => ['tag', 'post'].includes(label), kindOf: (_model, name) => KINDS[name] };
const context = { config: {}, log: new Log() };

const fileNamed = (name) => ({ path: `/nowhere/${name}`, shown: name, ...parseFileName(name) });

export async function read(name, content) {
  const file = fileNamed(name);
  const options = { ...schema, keepsAddresses: true, drafts: new Map([[file.path, Buffer.from(content)]]) };
  const records = [];
  for await (const batch of readFixture(context, file, () => undefined, options)) records.push(...batch);
  return records;
}

/** Changes name records by their numbers: `{ set: { 0: fields }, remove: [1], add: [{ after: 0, fields }] }`. */
export async function editBytes(name, bytes, { set = {}, jsonNull = {}, remove = [], add = [] }) {
  const records = await read(name, bytes);
  const changes = {
    updates: Object.entries(set).map(([at, fields]) => ({ record: records[at], fields, jsonNull: jsonNull[at] })),
    removals: remove.map((at) => records[at]),
    additions: add.map((addition) => ({ model: 'tag', ...addition, after: records[addition.after] })),
  };
  return editFixture(context, fileNamed(name), bytes, changes, schema);
}

export async function edit(name, text, changes) {
  const bytes = await editBytes(name, Buffer.from(text), changes);
  return bytes.toString();
}

/** Makes the functions that declare a test of one edit to a file of this name. */
export function testsOf(test, name) {
  return {
    edits: (title, before, changes, after) => {
      test(title, async (t) => t.is(await edit(name, before, changes), after));
    },
    refuses: (title, before, changes, message) => {
      test(title, (t) => t.throwsAsync(edit(name, before, changes), { code: 'SEED_FIXTURE', message }));
    },
  };
}
