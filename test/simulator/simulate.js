import { Driver } from './driver/index.js';
import { history } from './steps/index.js';
import { settingsOf } from './steps/settings.js';

/** Throws at the first step that goes wrong, with all that is needed to replay it. */
export async function simulate(project, { seed, releases }) {
  const driver = new Driver(project);
  const steps = [];
  for (const outcome of history(seed, releases)) {
    steps.push(outcome.step);
    try {
      await driver.take(outcome);
    } catch (error) {
      const lines = [
        `Seed ${seed} on ${project.backend}: ${JSON.stringify(settingsOf(seed))}`,
        ...steps.flatMap(describe),
        `The last step went wrong: ${error.message}`,
        `To replay it: npm run simulate -- --seeds ${seed} --releases ${releases} --databases ${project.backend}`,
      ];
      throw new Error(lines.join('\n'), { cause: error });
    }
  }
}

function describe({ kind, migrations = [], hook, records = [], ...rest }) {
  const changes = records.filter(({ fields }) => !fields?.title?.startsWith('Ballast'));
  return [
    `${kind} ${JSON.stringify(rest.write ?? rest)}`,
    ...migrations.map((write) => `  migration ${JSON.stringify(write)}`),
    ...(hook ? [`  hook ${JSON.stringify(hook)}`] : []),
    ...changes.map((change) => `  fixture ${change.table} ${change.key} ${describeChange(change)}`),
  ];
}

function describeChange({ fields, to }) {
  if (to !== undefined) return `renamed to ${to}`;
  if (fields === null) return 'dropped';
  return '$was' in fields ? 'loses its $was' : JSON.stringify(fields);
}
