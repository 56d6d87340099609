import { compile, isStale } from './scripts/compile.js';

// Tests import the source. Those that run the built command find it compiled from that same source.
if (isStale()) await compile();

export default {
  files: ['test/**/*.test.js'],
  nodeArguments: ['--enable-source-maps', '--import=./test/support/register.js'],
  timeout: '5m',
  workerThreads: false,
  concurrency: 3,
};
