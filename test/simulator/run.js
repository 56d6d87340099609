// npm run simulate -- [--seeds 1-60,75] [--releases 100] [--databases sqlite3,postgresql,mysql]
import { parseArgs } from 'node:util';
import { BACKENDS, isReachable, TestProject } from '../support/test-project.js';
import { simulate } from './simulate.js';

const { values: options } = parseArgs({
  options: {
    seeds: { type: 'string', default: '1-12' },
    releases: { type: 'string', default: '100' },
    databases: { type: 'string', default: BACKENDS.filter(isReachable).join(',') },
  },
});

function refuse(message) {
  console.error(message);
  process.exit(2);
}

function parseSeeds(text) {
  if (!/^\d+(-\d+)?(,\d+(-\d+)?)*$/.test(text)) {
    refuse(`--seeds takes numbers and ranges, such as 1-60,75, not "${text}".`);
  }
  return text.split(',').flatMap((range) => {
    const [first, last = first] = range.split('-').map(Number);
    if (last < first) refuse(`--seeds has the range ${range}, which runs backwards.`);
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });
}

const seeds = parseSeeds(options.seeds);
if (!/^[1-9]\d*$/.test(options.releases)) refuse(`--releases takes a positive number, not "${options.releases}".`);
const backends = options.databases.split(',');
const absent = backends.find((backend) => !isReachable(backend));
if (absent !== undefined) {
  refuse(`--databases names "${absent}". These answer: ${BACKENDS.filter(isReachable).join(', ')}.`);
}

for (const seed of seeds) {
  for (const backend of backends) {
    const cleanups = [];
    try {
      const project = await TestProject.create({ teardown: (cleanup) => cleanups.unshift(cleanup) }, backend);
      await simulate(project, { seed, releases: Number(options.releases) });
      console.log(`Seed ${seed} on ${backend} passed.`);
    } catch (error) {
      console.log(error.message);
      process.exitCode = 1;
    } finally {
      for (const cleanup of cleanups) await cleanup();
    }
  }
}
