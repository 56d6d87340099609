import { SeedError } from '../errors/seed-error.js';
import { suggest } from '../errors/wording.js';
import { TimeZone } from '../values/temporal.js';
import { isRawObject } from '../values/types.js';
import type { SeedSettings } from './types.js';

/** Gives the faults of the value at `path`. */
type Check = (value: unknown, path: string) => string[];

const must =
  (wanted: string, test: (value: unknown) => boolean): Check =>
  (value, path) =>
    test(value) ? [] : [`${path} must be ${wanted}.`];

const text = must('text', (value) => typeof value === 'string' && value.trim() !== '');
const flag = must('true or false', (value) => typeof value === 'boolean');
const callable = must('a function', (value) => typeof value === 'function');
const anObject = must('an object', isRawObject);
const anything: Check = () => [];

const oneOf =
  (...choices: string[]): Check =>
  (value, path) =>
    choices.includes(value as string)
      ? []
      : [`${path} must be one of ${choices.join(', ')}.${suggest(String(value), choices)}`];

const listOf =
  (item: Check): Check =>
  (value, path) =>
    Array.isArray(value) ? value.flatMap((entry, i) => item(entry, `${path}[${i}]`)) : [`${path} must be a list.`];

const mapOf =
  (item: Check): Check =>
  (value, path) =>
    isRawObject(value)
      ? Object.entries(value).flatMap(([key, entry]) => item(entry, `${path}["${key}"]`))
      : anObject(value, path);

const shape =
  (keys: Record<string, Check>, required: string[] = []): Check =>
  (value, path) => {
    if (!isRawObject(value)) return anObject(value, path);
    const faults = Object.entries<unknown>(value).flatMap(([key, entry]) => {
      const check = Object.hasOwn(keys, key) ? keys[key] : undefined;
      if (!check) return [`${path} has no setting "${key}".${suggest(key, Object.keys(keys))}`];
      return entry === undefined ? [] : check(entry, `${path}.${key}`);
    });
    return [...faults, ...required.filter((key) => value[key] === undefined).map((key) => `${path} needs "${key}".`)];
  };

const textOr =
  (check: Check, plain: Check = text): Check =>
  (value, path) =>
    (typeof value === 'string' ? plain : check)(value, path);

export const APP_NAME = /^[\p{L}_][\p{L}\d_-]{0,99}$/u;

const appName = must(
  'a name of letters, digits, "_" and "-"',
  (value) => typeof value === 'string' && APP_NAME.test(value),
);

const timeZone = must('a time zone such as "Europe/London"', (value) => {
  try {
    return typeof value === 'string' && Boolean(new TimeZone(value));
  } catch {
    return false;
  }
});

const policies = { initialData: oneOf('overwrite', 'keep-edits', 'insert-only'), prune: flag };

const reference: Check = (value, path) =>
  isRawObject(value) && ('typeField' in value || 'models' in value)
    ? shape({ typeField: text, models: mapOf(text) }, ['typeField'])(value, path)
    : shape({ model: text, field: text }, ['model'])(value, path);

const earlierName = must(
  "the table's earlier name, or null for a new table",
  (value) => value === null || (typeof value === 'string' && value.trim() !== ''),
);

const model = shape({
  table: text,
  renamedFrom: earlierName,
  columns: mapOf(text),
  naturalKey: listOf(text),
  durations: listOf(text),
  defaults: mapOf(anything),
  convert: mapOf(callable),
  manyToMany: mapOf(textOr(shape({ through: text, from: text, to: text, model: text }, ['through']))),
  references: mapOf(textOr(reference)),
  scope: anObject,
  mask: mapOf(anything),
  ...policies,
});

const customDump = shape(
  {
    primary: text,
    dependents: listOf(textOr(callable)),
    order: listOf(text),
    orderCond: mapOf(callable),
    order_cond: mapOf(callable),
  },
  ['primary'],
);

const SETTINGS: Record<string, Check> = {
  apps: listOf(textOr(shape({ name: appName, root: text, dependsOn: listOf(text), ...policies }, ['name']), appName)),
  fixtureDirs: listOf(text),
  timeZone,
  databases: mapOf(anObject),
  models: mapOf(model),
  customDumps: mapOf(customDump),
  ...policies,
};

export const SETTING_NAMES = Object.keys(SETTINGS);

export const isValidSetting = (name: string, value: unknown): boolean =>
  SETTING_NAMES.includes(name) && SETTINGS[name]?.(value, name).length === 0;

/** Faults in how the settings name apps. It passes over entries of the wrong shape, which are reported already. */
function appFaults(seed: Record<string, unknown>): string[] {
  if (!Array.isArray(seed.apps)) return [];
  const entries = seed.apps.map((entry: unknown) => (isRawObject(entry) ? entry : { name: entry, dependsOn: [] }));
  const names = entries.map(({ name }) => name).filter((name) => typeof name === 'string');
  const lower = names.map((name) => name.toLowerCase());
  const unknown = (name: unknown, path: string): string[] =>
    typeof name !== 'string' || lower.includes(name.trim().toLowerCase())
      ? []
      : [`${path}: there is no app "${name}".${suggest(name, names)}`];

  const labels = Object.keys(isRawObject(seed.models) ? seed.models : {}).filter((label) => label.includes('.'));
  return [
    ...names
      .filter((name, i) => lower.indexOf(name.toLowerCase()) < i)
      .map((name) => `seed.apps lists "${name}" twice.`),
    ...entries.flatMap(({ dependsOn }, i) =>
      Array.isArray(dependsOn) ? dependsOn.flatMap((name) => unknown(name, `seed.apps[${i}].dependsOn`)) : [],
    ),
    ...labels.flatMap((label) => unknown(label.split('.')[0], `seed.models["${label}"]`)),
  ];
}

export function settingsError(source: string, faults: string[]): SeedError {
  const [only] = faults;
  if (faults.length === 1) return new SeedError(`${source}: ${only}`);
  return new SeedError(`${source} has ${faults.length} faults:\n${faults.map((fault) => `  - ${fault}`).join('\n')}`);
}

/** Checks the `seed` key, and reports all of its faults together. */
export function checkSettings(seed: unknown, source: string): SeedSettings {
  if (seed === undefined) return {};
  const faults = [...shape(SETTINGS)(seed, 'seed'), ...(isRawObject(seed) ? appFaults(seed) : [])];
  if (faults.length > 0) throw settingsError(source, faults);
  return seed as SeedSettings;
}
