// Models and entries made by hand, for the tests that need no database.
import { emptyTable } from '../../src/backends/schema.ts';
import { Model } from '../../src/models/model.ts';

export const integer = (name, more) => ({ name, type: { kind: 'integer', name: 'integer' }, nullable: true, ...more });
export const text = (name, more) => ({ name, type: { kind: 'text', name: 'text' }, nullable: true, ...more });

/** A model whose first column is its primary key. */
export function modelOf(name, columns) {
  return new Model({ ...emptyTable(name, name), columns, primaryKey: columns.slice(0, 1) }, undefined, () => name);
}

export const entryOf = (cells, stored) => ({ file: 0, line: 7, cells, stored });

export const post = modelOf('post', [integer('id'), text('title'), integer('views')]);

const tag = modelOf('tag', [integer('id')]);
const postTags = modelOf('post_tags', [integer('id'), integer('post_id'), integer('tag_id')]);
const referenceTo = (target, columnIndex) => ({
  model: postTags,
  columns: [postTags.table.columns[columnIndex]],
  target,
  targets: target.table.primaryKey,
});

export const tags = { name: 'tags', from: referenceTo(post, 1), to: referenceTo(tag, 2) };

/** The tags of post 1: those that are linked now, and those that its record lists. */
export function tagsState({ current, wanted, outcome = 'unchanged', obstacle }) {
  const owner = { entry: entryOf(['1', 'First', '5']), outcome };
  const links = current.map((target) => ({ target, row: ['99', '1', target] }));
  return { model: post, list: tags, owner, ownerKey: '1', wanted, links, obstacle };
}
