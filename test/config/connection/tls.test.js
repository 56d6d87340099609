// Each database gets two servers of its own: one with a certificate from a new authority, and one with no TLS.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import test from 'ava';
import { createTestDatabase } from '../../../src/testing/index.ts';
import { launchServer } from '../../../scripts/servers/launch.js';
import { IS_MARIADB, on } from '../../support/project.js';
import { connect, SERVERS } from '../../support/servers.js';
import { TOOLS } from '../../support/tools.js';

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'postmigrate-tls-'));
const file = (name) => path.join(folder, `${name}.pem`);
const pem = (name) => fs.readFileSync(file(name), 'utf8');
const started = {};
const running = [];

function certify(name, ...more) {
  const request = ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', '1', '-subj', `/CN=${name}`];
  execFileSync('openssl', [...request, '-keyout', file(`${name}-key`), '-out', file(name), ...more], { stdio: 'pipe' });
}

/** The server's certificate has its IP address, and not the name localhost. */
function makeCertificates() {
  const signed = ['-CA', file('ca'), '-CAkey', file('ca-key'), '-addext', 'basicConstraints=CA:FALSE'];
  certify('ca');
  certify('stranger');
  certify('server', ...signed, '-addext', 'subjectAltName=IP:127.0.0.1');
  certify('client', ...signed);
}

async function launch(backend, tls) {
  const server = await launchServer(backend, { tls });
  running.push(server);
  const knex = connect({ client: SERVERS[backend].client, connection: server.url });
  await knex.raw('create database app');
  await knex.destroy();
  return { ...server, url: Object.assign(new URL(server.url), { pathname: '/app' }).href };
}

async function launchBoth(backend) {
  if (!fs.existsSync(file('ca'))) makeCertificates();
  const [secure, plain] = await Promise.all([
    launch(backend, { ca: pem('ca'), cert: pem('server'), key: pem('server-key') }),
    launch(backend, false),
  ]);
  return { secure, plain };
}

test.after.always(async () => {
  await Promise.all(running.map((server) => server.stop()));
  fs.rmSync(folder, { recursive: true });
});

const CIPHER = {
  postgresql: "select coalesce(cipher, '') as cipher from pg_stat_ssl where pid = pg_backend_pid()",
  mysql: "show session status like 'Ssl_cipher'",
};

async function transportOf(backend, knex) {
  const result = await knex.raw(CIPHER[backend]);
  return (backend === 'mysql' ? result[0][0].Value : result.rows[0].cipher) ? 'tls' : 'plain';
}

function onServers(backends, title, implementation) {
  on(
    backends,
    title,
    async (t, p) => {
      p.write({
        'transport.js': `const CIPHER = ${JSON.stringify(CIPHER)};
      export const run = async (knex) => console.log(await (${transportOf})('${p.backend}', knex));`,
      });
      await implementation(t, p, await (started[p.backend] ??= launchBoth(p.backend)));
    },
    { needs: TOOLS.serverPrograms && TOOLS.openssl },
  );
}

/** `tls`, `plain`, or `refused`. */
async function outcome(p, url, env) {
  const { stdout, stderr } = await p.start(['runscript', 'transport.js', ...(url ? ['--url', url] : [])], { env }).done;
  return stdout.trim() || (/^Cannot connect/m.test(stderr) ? 'refused' : stderr);
}

/** Parameters, and their outcome on the server with TLS, on that server by another name, and on the one without. */
const MEANINGS = {
  postgresql: [
    ['sslmode=disable', 'plain', 'plain', 'plain'],
    ['sslmode=allow', 'plain', 'plain', 'plain'],
    ['sslmode=prefer', 'tls', 'tls', 'plain'],
    ['sslmode=require', 'tls', 'tls', 'refused'],
    ['ssl=true', 'tls', 'tls', 'refused'],
    [`sslmode=require&sslrootcert=${file('stranger')}`, 'refused', 'refused', 'refused'],
    [`sslmode=verify-ca&sslrootcert=${file('ca')}`, 'tls', 'tls', 'refused'],
    [`sslmode=verify-full&sslrootcert=${file('ca')}`, 'tls', 'refused', 'refused'],
    ['sslmode=verify-full', 'refused', 'refused', 'refused'],
  ],
  mysql: [
    ['ssl-mode=DISABLED', 'plain', 'plain', 'plain'],
    ['ssl-mode=PREFERRED', 'tls', 'tls', 'plain'],
    ['ssl-mode=REQUIRED', 'tls', 'tls', 'refused'],
    [`ssl-ca=${file('ca')}`, 'tls', 'tls', 'refused'],
    [`ssl-ca=${file('stranger')}`, 'refused', 'refused', 'refused'],
    [`ssl-mode=VERIFY_IDENTITY&ssl-ca=${file('ca')}`, 'tls', 'refused', 'refused'],
    [`sslaccept=strict&sslcert=${file('ca')}`, 'tls', 'refused', 'refused'],
    ['ssl-mode=VERIFY_CA', 'refused', 'refused', 'refused'],
  ],
};

const BOTH = ['postgresql', 'mysql'];

onServers(BOTH, "each TLS mode means what it does to the vendor's client", async (t, p, { secure, plain }) => {
  const urls = [secure.url, secure.url.replace('127.0.0.1', 'localhost'), plain.url];
  for (const [parameters, ...expected] of MEANINGS[p.backend]) {
    t.deepEqual(await Promise.all(urls.map((url) => outcome(p, `${url}?${parameters}`))), expected, parameters);
  }
});

onServers('postgresql', "libpq's variables fill in what the connection leaves out", async (t, p, { secure }) => {
  t.is(await outcome(p, secure.url, { PGSSLMODE: 'require' }), 'tls');
  t.is(await outcome(p, `${secure.url}?sslmode=verify-full`, { PGSSLROOTCERT: file('ca') }), 'tls');
  t.is(await outcome(p, `${secure.url}?sslmode=disable`, { PGSSLMODE: 'require' }), 'plain');
  p.configure({}, { connection: { host: '127.0.0.1', port: new URL(secure.url).port, user: 'postgres' } });
  t.is(await outcome(p, undefined, { PGSSLMODE: 'require' }), 'tls');
});

onServers(BOTH, 'connects through a socket', async (t, p, { plain }) => {
  const { protocol, username, port } = new URL(plain.url);
  const place = p.backend === 'mysql' ? `socket=${plain.socket}` : `host=${plain.socket}&port=${port}&sslmode=require`;
  const { stdout } = await p.seed('status', '--url', `${protocol}//${username}@/app?${place}`);
  t.true(stdout.includes(`"app" at ${plain.socket}`));
});

onServers(
  'mysql',
  'a user with a password can log in with no setting, as with the client',
  async (t, p, { secure }) => {
    const knex = connect({ client: 'mysql2', connection: secure.url });
    for (const [user, clause] of [
      ['ordinary', ''],
      ['certified', 'require x509'],
    ]) {
      for (const host of IS_MARIADB ? ['localhost', '127.0.0.1'] : ['%']) {
        await knex.raw(`create user '${user}'@'${host}' identified by 'x' ${clause}`);
        await knex.raw(`grant all on app.* to '${user}'@'${host}'`);
      }
    }
    await knex.destroy();
    t.regex(await outcome(p, secure.url.replace('root', 'ordinary:x')), /^(tls|plain)$/);
    const certified = `${secure.url.replace('root', 'certified:x')}?ssl-mode=REQUIRED`;
    t.is(await outcome(p, certified), 'refused');
    t.is(await outcome(p, `${certified}&ssl-cert=${file('client')}&ssl-key=${file('client-key')}`), 'tls');
  },
);

function objectFor(url, ssl) {
  const { hostname, port, username } = new URL(url);
  return { host: hostname, port: Number(port), user: username, database: 'app', ssl };
}

onServers(BOTH, "test databases and testserver keep a URL's TLS, and a knexfile's", async (t, p, { secure }) => {
  const own = { ca: pem('ca'), cert: pem('client'), key: pem('client-key') };
  const connections = [`${secure.url}?sslmode=verify-ca&sslrootcert=${file('ca')}`, objectFor(secure.url, own)];
  for (const connection of connections) {
    const db = await createTestDatabase({ cwd: p.configure({}, { connection }).dir });
    t.is(await transportOf(p.backend, db.knex), 'tls');
    t.is(await outcome(p, db.url), 'tls');
    // An application's own knex must be able to use the URL too.
    const application = connect({
      client: SERVERS[p.backend].client,
      connection: p.backend === 'mysql' ? db.url : { connectionString: db.url },
    });
    t.is(await transportOf(p.backend, application), 'tls');
    await application.destroy();
    await db.close();
    const { stdout } = await p.seed('testserver', '--', 'sh', '-c', 'echo "$DATABASE_URL"');
    t.regex(stdout, /[?&](sslmode=verify|ssl=%7B)/);
  }
});

onServers('postgresql', 'a client certificate reaches a test database', async (t, p, { secure }) => {
  const connection = `${secure.url}?sslmode=require&sslcert=${file('client')}&sslkey=${file('client-key')}`;
  const db = await createTestDatabase({ cwd: p.configure({}, { connection }).dir });
  const { rows } = await db.knex.raw('select client_dn from pg_stat_ssl where pid = pg_backend_pid()');
  await db.close();
  t.is(rows[0].client_dn, '/CN=client');
});

onServers(BOTH, "--url says that it drops a knexfile's ssl", async (t, p, { secure }) => {
  p.configure({}, { connection: objectFor(secure.url, { ca: pem('ca') }) });
  t.is((await p.seed('status')).stderr, '');
  t.regex(
    (await p.seed('status', '--url', secure.url)).stderr,
    /^Warning: --url drops the ssl setting in knexfile.js, so the connection may not be encrypted/,
  );
  t.regex((await p.seed('status', '--url', `${secure.url}?sslmode=require`)).stderr, /certificate is not checked/);
  p.configure({}, { connection: `${secure.url}?sslmode=require` });
  t.regex((await p.seed('status', '--url', secure.url)).stderr, /may not be encrypted/);
});

onServers(
  'postgresql',
  "an ssl setting beside a connectionString is not weakened by the URL's",
  async (t, p, { secure }) => {
    const outcomeWith = (ca) => {
      p.configure({}, { connection: { connectionString: `${secure.url}?sslmode=require`, ssl: { ca: pem(ca) } } });
      return outcome(p);
    };
    t.is(await outcomeWith('ca'), 'tls');
    t.is(await outcomeWith('stranger'), 'refused');
  },
);

onServers('postgresql', "a knexfile's ssl setting beats PGSSLMODE", async (t, p, { secure }) => {
  p.configure({}, { connection: { connectionString: secure.url, ssl: { rejectUnauthorized: false } } });
  t.is(await outcome(p, undefined, { PGSSLMODE: 'disable' }), 'tls');
});

onServers(['postgresql', 'mysql'], 'names the parameter for an unknown authority', async (t, p, { secure }) => {
  const [mode, parameter] =
    p.backend === 'mysql' ? ['ssl-mode=VERIFY_CA', 'ssl-ca'] : ['sslmode=verify-full', 'sslrootcert'];
  const { stderr } = await p.attempt('status', '--url', `${secure.url}?${mode}`);
  t.regex(stderr, new RegExp(`add ${parameter}=<file> to the URL`));
});
