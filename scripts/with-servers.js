// Runs a command against PostgreSQL 18 and Oracle's MySQL, on Debian: node scripts/with-servers.js npm test
// The command finds the servers in TEST_POSTGRES_URL and TEST_MYSQL_URL, and their own clients first on the PATH.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { installMysql, installPostgresql18 } from './servers/install.js';
import { launchServer } from './servers/launch.js';

const HOME = path.join(os.tmpdir(), `postmigrate-servers-${process.getuid()}`);

const SERVERS = [
  { title: 'PostgreSQL 18', backend: 'postgresql', variable: 'TEST_POSTGRES_URL', install: installPostgresql18 },
  { title: "Oracle's MySQL", backend: 'mysql', variable: 'TEST_MYSQL_URL', install: installMysql },
];

/** Puts the server's programs on the PATH, and says whether that could be done. */
function provide({ title, backend, install }) {
  const folder = path.join(HOME, backend);
  const marker = path.join(folder, 'installed');
  if (!fs.existsSync(marker)) {
    console.log(`Installing ${title} in ${folder}`);
    fs.rmSync(folder, { recursive: true, force: true });
    fs.mkdirSync(folder, { recursive: true });
    try {
      install(folder);
    } catch (error) {
      console.error(error.message);
      return false;
    }
    fs.writeFileSync(marker, '');
  }
  process.env.PATH = path.join(folder, 'bin') + path.delimiter + process.env.PATH;
  return true;
}

function shoutAbout(missing) {
  const rule = '!'.repeat(80);
  for (const { title } of missing) console.error(`${rule}\nNOT TESTED: ${title} could not be installed.\n${rule}`);
}

const [program, ...args] = process.argv.slice(2);
if (!program) {
  console.error('Name the command to run, such as: node scripts/with-servers.js npm test');
  process.exit(2);
}

const installed = SERVERS.filter(provide);
const missing = SERVERS.filter((server) => !installed.includes(server));
const running = [];
// Ctrl-C reaches the command too, and the servers' data is deleted once the command has ended.
process.on('SIGINT', () => {});
try {
  shoutAbout(missing);
  for (const { backend, variable } of installed) {
    const server = await launchServer(backend);
    running.push(server);
    process.env[variable] = server.url;
  }
  const [code] = await once(spawn(program, args, { stdio: 'inherit' }), 'exit');
  process.exitCode = code ?? 1;
  shoutAbout(missing);
} finally {
  for (const server of running) await server.stop();
}
