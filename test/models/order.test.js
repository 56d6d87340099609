import test from 'ava';
import { components, modelGroups } from '../../src/models/order.ts';
import { makeModels } from './make-models.js';

/** Each node is a letter, and its dependencies are a string of letters. */
for (const [title, graph, groups] of [
  ['independent nodes keep their order', { b: '', a: '' }, ['b', 'a']],
  ['a node comes after those it depends on', { a: 'bc', b: 'c', c: '' }, ['c', 'b', 'a']],
  ['a cycle is one group, in the order of the nodes', { a: 'c', b: 'ad', c: 'b', d: '' }, ['d', 'abc']],
  ['two cycles that are linked one way stay apart', { a: 'bc', b: 'a', c: 'd', d: 'c' }, ['cd', 'ab']],
  ['a node may depend on itself', { a: 'a' }, ['a']],
  ['a dependency that is not among the nodes is passed over', { a: 'z' }, ['a']],
]) {
  test(title, (t) => {
    const found = components(Object.keys(graph), (node) => [...graph[node]]);
    t.deepEqual(
      found.map((group) => group.join('')),
      groups,
    );
  });
}

test('a chain may be deeper than the call stack', (t) => {
  const nodes = Array.from({ length: 50_000 }, (_, i) => i);
  const groups = components(nodes, (node) => [node + 1]);
  t.is(groups.length, nodes.length);
  t.deepEqual(groups[0], [49_999]);
});

test('models come after their targets, and otherwise by name', (t) => {
  const { all } = makeModels({ book: { references: { writer_id: 'writer' } }, city: {}, writer: {} });
  const names = modelGroups(all).map((group) => group.map(({ name }) => name));
  t.deepEqual(names, [['writer'], ['book'], ['city']]);
});
