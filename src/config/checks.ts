// Small checks from which the shape of the settings is built. Each gives all the faults that it finds.
import { suggest } from '../errors/wording.js';
import { isRawObject } from '../values/types.js';

/** Gives the faults of a value. `path` is what messages call that value, such as `seed.apps[0]`. */
export type Check = (value: unknown, path: string) => string[];

/** `expected` completes the sentence "… must be". */
export function mustBe(expected: string, isValid: (value: unknown) => boolean): Check {
  return (value, path) => (isValid(value) ? [] : [`${path} must be ${expected}.`]);
}

export const isText = (value: unknown): boolean => typeof value === 'string' && value.trim() !== '';

export const text = mustBe('text', isText);
export const aBoolean = mustBe('true or false', (value) => typeof value === 'boolean');
export const aFunction = mustBe('a function', (value) => typeof value === 'function');
export const anObject = mustBe('an object', isRawObject);
export const anything: Check = () => [];

export function oneOf(...choices: string[]): Check {
  return (value, path) => {
    if (choices.includes(value as string)) return [];
    return [`${path} must be one of ${choices.join(', ')}.${suggest(String(value), choices)}`];
  };
}

export function listOf(checkItem: Check): Check {
  return (value, path) => {
    if (!Array.isArray(value)) return [`${path} must be a list.`];
    return value.flatMap((item, index) => checkItem(item, `${path}[${index}]`));
  };
}

/** An object with any keys. */
export function mapOf(checkItem: Check): Check {
  return (value, path) => {
    if (!isRawObject(value)) return anObject(value, path);
    return Object.entries(value).flatMap(([key, item]) => checkItem(item, `${path}["${key}"]`));
  };
}

/** An object with only these keys. A key whose value is undefined counts as absent. */
export function objectWith(checks: Record<string, Check>, { required = [] }: { required?: string[] } = {}): Check {
  return (value, path) => {
    if (!isRawObject(value)) return anObject(value, path);
    const faults = Object.entries<unknown>(value).flatMap(([key, item]) => {
      const check = Object.hasOwn(checks, key) ? checks[key] : undefined;
      if (!check) return [`${path} has no setting "${key}".${suggest(key, Object.keys(checks))}`];
      return item === undefined ? [] : check(item, `${path}.${key}`);
    });
    const missing = required.filter((key) => value[key] === undefined);
    return [...faults, ...missing.map((key) => `${path} needs "${key}".`)];
  };
}

/** A setting that is either a string or has a longer form. */
export function textOr(checkLongForm: Check, checkString: Check = text): Check {
  return (value, path) => (typeof value === 'string' ? checkString(value, path) : checkLongForm(value, path));
}
