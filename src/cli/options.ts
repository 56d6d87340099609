import type { Writable } from 'node:stream';
import { InvalidArgumentError, type Command } from 'commander';

export const wholeNumber =
  (most = Infinity) =>
  (text: string): number => {
    if (/^\d+$/.test(text) && +text <= most) return +text;
    throw new InvalidArgumentError(most === Infinity ? 'It must be a whole number.' : `It must be from 0 to ${most}.`);
  };

export function seconds(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text)) return +text;
  throw new InvalidArgumentError('It must be a number of seconds.');
}

/** For an option that may be given more than once. */
export const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export const example = (...lines: string[]): string =>
  `\nExample${lines.length > 1 ? 's' : ''}:\n${lines.map((line) => `  ${line}`).join('\n')}`;

export const withLockTimeout = (command: Command): Command =>
  command.option('--lock-timeout <seconds>', 'how long to wait for another run (default: 600)', seconds);

export const withOutput = (command: Command): Command =>
  command.option('-o, --output <file>', 'write here, compressed if the name says so, and only on success');

export const withFormat = (command: Command): Command =>
  withOutput(command)
    .option('--format <format>', "json, jsonl, yaml, xml, csv or tsv (default: by the output's name, else json)")
    .option('--indent <spaces>', 'indent by this many spaces', wholeNumber(10));

export const withSelection = (command: Command): Command =>
  command
    .option('-a, --all', "include rows that a model's scope leaves out")
    .option('--no-mask', 'turn the declared masks off');

export const withDumpOptions = (command: Command): Command =>
  withSelection(withFormat(command))
    .option('--natural-foreign', 'refer to rows by their natural keys')
    .option('--natural-primary', 'leave out the generated ids of rows that have natural keys');

export const withCodeOptions = (command: Command): Command =>
  withSelection(withOutput(command)).option('--js', 'write JavaScript, not TypeScript');

/** The options, with stdout as the output unless a file is named. */
export function toStdout<Options extends { output?: string | Writable }>(options: Options): Options {
  return options.output === undefined || options.output === '-' ? { ...options, output: process.stdout } : options;
}
