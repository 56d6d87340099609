import test from 'ava';
import { checkSettings } from '../../src/config/settings.ts';

const withModel = (settings) => ({ models: { tag: settings } });

for (const renamedFrom of ['label', null, undefined]) {
  test(`accepts ${JSON.stringify(renamedFrom)} as renamedFrom`, (t) => {
    const settings = withModel({ renamedFrom });
    t.is(checkSettings(settings, 'knexfile.js'), settings);
  });
}

for (const renamedFrom of ['', ' ', false, 1, ['label']]) {
  test(`refuses ${JSON.stringify(renamedFrom)} as renamedFrom`, (t) => {
    t.throws(() => checkSettings(withModel({ renamedFrom }), 'knexfile.js'), {
      message: `knexfile.js: seed.models["tag"].renamedFrom must be the table's earlier name, or null for a new table.`,
    });
  });
}
