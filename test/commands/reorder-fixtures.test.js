import { onSqlite, record } from '../support/project.js';

onSqlite('reorders, leaving the rest in order, and may write over its input', async (t, p) => {
  const records = [
    record('a.x', 1),
    record('a.y', 1),
    record('a.z', 1),
    record('a.x', 2),
    record('a.w', 1),
    record('a.z', 2),
  ];
  const { stderr } = await p
    .write({ 'knexfile.js': null, 'a.json': records })
    .seed('reorder_fixtures', 'a.json', 'a.Z', 'y', 'a.q', '-o', 'a.json');
  t.deepEqual(
    JSON.parse(p.read('a.json')),
    [2, 5, 1, 0, 3, 4].map((i) => records[i]),
  );
  t.regex(stderr, /no records of a.q/);
});
