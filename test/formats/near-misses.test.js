import test from 'ava';
import { resolveApps } from '../../src/config/apps.ts';
import { nearMissesOfInitialData } from '../../src/formats/near-misses.ts';
import { fixtureFolder } from './fixture-folder.js';

const SETTINGS = { apps: ['blog', { name: 'shop', root: 'shop' }], databases: { replica: {} } };

function nearMisses(t, names, { settings = SETTINGS, filesRead } = {}) {
  const files = Object.fromEntries([...names, 'shop/management.ts'].map((name) => [name, '[]']));
  const { config } = fixtureFolder(t, files);
  const apps = resolveApps(config.root, { seed: settings }, 'knexfile.js');
  return nearMissesOfInitialData({ ...config, apps, settings, fixtureDirs: [] }, filesRead);
}

const NEAR_MISSES = [
  'seeds/blog/initial-data.json',
  'seeds/blog/initialData.yaml',
  'seeds/blog/Initial_Data.json',
  'seeds/blog/initial data.json',
  'seeds/blog/initial.data.json',
  'seeds/blog/intial_data.json',
  'seeds/blog/initial_dtaa.json.gz',
  'seeds/blog/init_data.json',
  'seeds/blog/01_initial_data.json',
  'seeds/blog/initial_data',
  'seeds/blog/initial_data.jsn',
  'seeds/blog/initial_data.json.txt',
  'seeds/blog/initial_data.json.bak',
  'seeds/blog/initial_data.ts',
  'seeds/blog/initial_data.replca.json',
  'seeds/blog/initial_data/tags.jsno',
  'seeds/blog/initial_data/deep/tags.yaml.txt',
  'seeds/blog/old/initial_data.json',
  'seeds/initial_data.json',
  'seeds/blgo/initial_data.json',
  'fixtures/initial_data.json',
  'shop/initial_data.json',
  'shop/seed/initial_data.json',
];

for (const name of NEAR_MISSES) {
  test(`takes ${name} for a near miss`, (t) => {
    t.deepEqual(nearMisses(t, [name]), [name]);
  });
}

test('names a folder, and not each of its files', (t) => {
  const files = ['seeds/blog/initial-data/a.json', 'seeds/blog/initial-data/b.json', 'seeds/initial_data/a.json'];
  t.deepEqual(nearMisses(t, files), ['seeds/blog/initial-data', 'seeds/initial_data']);
});

test('passes over what is loaded, what is for another database, documents, backups and other fixtures', (t) => {
  const files = [
    'seeds/blog/initial_data.json',
    'seeds/blog/initial_data.default.YML',
    'seeds/blog/initial_data.replica.json',
    'seeds/blog/initial_data.md',
    'seeds/blog/initial_data.json.bak',
    'seeds/blog/initial_data.json.orig',
    'seeds/blog/initial_data.json~',
    'seeds/blog/.initial_data.json.swp',
    'seeds/blog/initial_users.json',
    'seeds/blog/trial_data.json',
    'shop/fixtures/initial_data/tags.json',
    'shop/fixtures/initial_data/tags.json.bak',
    'shop/fixtures/initial_data/README.txt',
    'shop/fixtures/initial_data/logo.png',
    'shop/fixtures/initial_data.json.bak',
    'shop/seeds/01_initial_data.js',
    'shop/initial-data/index.ts',
    'shop/migrations/0002_initial_data.ts',
  ];
  t.deepEqual(nearMisses(t, files), []);
});

test("finds a file beside the knexfile of a project with no apps, and leaves the project's other folders alone", (t) => {
  const files = ['initial_data.json', 'seeds/initial_data.json', 'test/initial_data.json'];
  t.deepEqual(nearMisses(t, files, { settings: {} }), ['initial_data.json']);
});

test('passes over the files that initial data requires', (t) => {
  const required = ['seeds/blog/initial_data_tags.json', 'seeds/blog/initial/users.json'];
  const files = [...required, 'seeds/blog/initial_data_posts.json'];
  t.deepEqual(nearMisses(t, files, { filesRead: required }), ['seeds/blog/initial_data_posts.json']);
});
