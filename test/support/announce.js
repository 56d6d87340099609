// Says what the tests will run on. With TEST_REQUIRE_ALL set, anything missing is a failure.
import { isChosen, probe } from './servers.js';
import { TOOLS } from './tools.js';

const { reachable, skipped, versions } = await probe();
const missing = Object.keys(TOOLS).filter((name) => !TOOLS[name]);
const named = (backend) => (versions[backend] ? `${backend} (${/\d[^ ]*/.exec(versions[backend])[0]})` : backend);
console.log(`Testing on ${reachable.filter(isChosen).map(named).join(', ')}.`);
for (const backend of skipped) console.log(`SKIPPING ${backend}`);
if (missing.length > 0) console.log(`SKIPPING the tests that need ${missing.join(', ')}`);
if (process.env.TEST_REQUIRE_ALL && skipped.length + missing.length > 0) process.exit(1);
