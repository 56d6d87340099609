// Pulls, and compares the file and the report with the model's.
import assert from 'node:assert/strict';
import { differences } from './contents.js';
import { parseFixture, pathOf } from './fixture-file.js';

const describeSkipped = ({ table, field, isConflict }) =>
  `${table} ${field ?? 'row'}${isConflict ? ' (conflict)' : ''}`;

/** Gives the file's new text. */
export async function checkPull(project, names, { step, world, skipped, isSettled }) {
  const { format } = world.settings;
  const pull = () =>
    project.api.pull(
      step.models.map((table) => names.table(table)),
      { force: step.force },
    );
  const before = await project.snapshot({ own: true });
  const report = await pull();
  assert.deepEqual(await project.snapshot({ own: true }), before);

  const text = project.read(pathOf(format));
  const lines = differences(world.fixture, parseFixture(text, format, names), 'file');
  assert(lines.length === 0, `the pulled file differs from the model.\n${lines.slice(0, 20).join('\n')}`);
  const expected = skipped.map(describeSkipped).sort().join(', ');
  const actual = skippedIn(report, names).map(describeSkipped).sort().join(', ');
  assert(actual === expected, `the model skips [${expected}], the pull [${actual}]: ${JSON.stringify(report.skipped)}`);

  const second = await pull();
  assert(project.read(pathOf(format)) === text, `a second pull changed the file: ${JSON.stringify(second.rows)}`);
  if (isSettled) {
    const { code, stdout, stderr } = await project.attempt('migrate', '--check', '--strict');
    assert(code === 0, `--check --strict failed after a pull that skipped nothing.\n${stdout}${stderr}`);
  }
  return text;
}

/** The report also lists the records that a load would hold back, which are nobody's edits. */
function skippedIn(report, names) {
  const edits = report.skipped.filter(({ reason }) => !reason.startsWith('it is held back'));
  return edits.map(({ model, field, conflict }) => {
    const table = names.tableLabelled(model);
    return { table, field: field && names.fieldCalled(table, field), isConflict: conflict };
  });
}
