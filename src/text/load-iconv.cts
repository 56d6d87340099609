// Few files need iconv-lite, so it is loaded on first use. A bundler can follow `require`, but not `createRequire`.
import type Iconv from 'iconv-lite';

// eslint-disable-next-line @typescript-eslint/no-require-imports
export = (): typeof Iconv => require('iconv-lite') as typeof Iconv;
