// Times whole processes, and compares them.
import { spawnSync } from 'node:child_process';
import { BIN } from '../test/support/test-project.js';

export const RUNS = Number(process.env.BENCH_RUNS ?? 5);
export const median = (numbers) => numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];

// With this set, Node reads certificates at each start. That adds the same time to both sides, and pulls each ratio towards 1.
delete process.env.NODE_EXTRA_CA_CERTS;

/** Runs a whole process, and gives its time in seconds and whatever the probe reports. */
export function timed(p, command, args, { input, env } = {}) {
  const started = performance.now();
  const { status, stdout, stderr } = spawnSync(command, args, {
    cwd: p.dir,
    input,
    encoding: 'utf8',
    env: { ...process.env, ...env },
  });
  const seconds = (performance.now() - started) / 1000;
  if (status !== 0) throw new Error(`${args.join(' ')} exited ${status}: ${stderr}`);
  return { seconds, stdout, ...JSON.parse(/\nprobe (.*)/.exec(stderr)?.[1] ?? '{}') };
}

export const node = (p, ...args) => timed(p, process.execPath, args);
export const seed = (p, ...args) => node(p, BIN, ...args);
export const probed = (p, count, ...args) =>
  timed(p, process.execPath, ['-r', './probe.cjs', BIN, ...args], {
    env: { COUNT: count ? p.backend : '', FROM: BIN },
  });

/** Runs the contenders in turn, several times over, and gives each one's median. */
export async function inTurn(contenders, { before, runs = RUNS } = {}) {
  const results = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round < runs; round++) {
    for (const [name, run] of Object.entries(contenders)) {
      await before?.();
      results[name].push(await run());
    }
  }
  const middle = (list) => ({
    seconds: median(list.map(({ seconds }) => seconds)),
    megabytes: Math.max(...list.map(({ megabytes }) => megabytes)),
  });
  return Object.fromEntries(Object.entries(results).map(([name, list]) => [name, middle(list)]));
}

export const ratio = (a, b) =>
  `${(a.seconds / b.seconds).toFixed(2)} (${a.seconds.toFixed(a.seconds < 0.1 ? 3 : 2)} s / ${b.seconds.toFixed(2)} s)`;
