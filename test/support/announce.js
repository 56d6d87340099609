// Says what the tests will run on. With TEST_REQUIRE_ALL set, anything missing is a failure.
import { probe } from './servers.js';
import { TOOLS } from './tools.js';

const { reachable, skipped } = await probe();
const missing = Object.keys(TOOLS).filter((name) => !TOOLS[name]);
console.log(`Testing on ${reachable.join(', ')}.`);
for (const backend of skipped) console.log(`SKIPPING ${backend}`);
if (missing.length > 0) console.log(`SKIPPING the tests that need ${missing.join(', ')}`);
if (process.env.TEST_REQUIRE_ALL && skipped.length + missing.length > 0) process.exit(1);
