import test from 'ava';
import fc from 'fast-check';
import { configFromUrl } from '../../../src/index.ts';

for (const name of Object.keys(process.env)) if (name.startsWith('PG')) Reflect.deleteProperty(process.env, name);

/** The settings that the driver is given, without what is noted beside them. */
const settingsOf = (url) => Object.fromEntries(Object.entries(configFromUrl(url).connection));

test('reads each form of URL', (t) => {
  const forms = {
    'postgres://u:p%40%2F:x@h:5/d%20b': { host: 'h', port: 5, user: 'u', password: 'p@/:x', database: 'd b' },
    'POSTGRESQL://u:50%@off@[::1]/d\n': { host: '::1', user: 'u', password: '50%@off', database: 'd' },
    'postgres://u@/d?host=/run/pg&port=5': { host: '/run/pg', port: 5, user: 'u', database: 'd' },
    'postgres://%2Frun%2Fpg:5/d': { host: '/run/pg', port: 5, database: 'd' },
    'postgres://u@:5/d': { port: 5, user: 'u', database: 'd' },
    'postgres://h?dbname=d&user=me@corp&password=a+b': {
      host: 'h',
      user: 'me@corp',
      password: 'a+b',
      database: 'd',
    },
    'postgres://h/d?pgbouncer=true&connection_limit=1&connect_timeout=2&options=-c+a%3Db': {
      host: 'h',
      database: 'd',
      connectionTimeoutMillis: 2000,
      options: '-c a=b',
    },
    'mariadb://u:p@h:5/d?dateStrings=true&timezone=+01:00&connection_limit=1': {
      host: 'h',
      port: 5,
      user: 'u',
      password: 'p',
      database: 'd',
      dateStrings: true,
      timezone: '+01:00',
    },
    'mysql://u@localhost/d?socket=/run/my.sock': { socketPath: '/run/my.sock', user: 'u', database: 'd' },
    'mysql://u@(/run/my.sock)/d': { socketPath: '/run/my.sock', user: 'u', database: 'd' },
    'mysql://u@/d?socketPath=%2Frun%2Fmy.sock&password=123': {
      socketPath: '/run/my.sock',
      user: 'u',
      password: '123',
      database: 'd',
    },
    'file:./dev.db?connection_limit=1': { filename: './dev.db' },
    'file:///data/my%20app.db': { filename: '/data/my app.db' },
    'file://localhost/data/a.db?mode=ro': { filename: '/data/a.db', options: { readonly: true } },
    'file:///C:/data/a.db': { filename: 'C:/data/a.db' },
    'C:\\data\\a.db': { filename: 'C:\\data\\a.db' },
    'sqlite::memory:': { filename: ':memory:' },
  };
  for (const [url, settings] of Object.entries(forms)) t.deepEqual(settingsOf(url), settings, url);
});

test('a schema in a URL becomes the search path', (t) => {
  t.deepEqual(configFromUrl('postgres://h/d?schema=a,b').searchPath, ['a,b']);
  t.deepEqual(configFromUrl('postgres://h/d?currentSchema=a,b').searchPath, ['a', 'b']);
});

test('refuses what it cannot be sure of, and says why', (t) => {
  const faults = {
    '': /is empty/,
    '"postgres://h/d"': /quotation mark/,
    'postgres:/h/d': /must start with/,
    'postgres//h/d.db?password=x': /must start with/,
    'jdbc:postgresql://h/d': /must start with/,
    'host=h dbname=d': /must start with/,
    'postgres://u:12#3@h/d': /Percent-encode/,
    'postgres://u:12/3@h/d': /Percent-encode/,
    'postgres://u:12?a=b@h/d': /Percent-encode/,
    'postgres://u:p@x/y@h/d': /Percent-encode/,
    'postgres://h:port/d': /malformed/,
    'postgres://h:99999/d': /its port/,
    'postgres://a:1,b:2/d': /several hosts/,
    'postgres://h/d?host=': /no value for "host"/,
    'postgres://h/d?schema=': /no value for "schema"/,
    'postgres://h/d?shema=a': /Did you mean "schema"/,
    'postgres://h/d?database=other': /Did you mean "dbname"/,
    'postgres://h/d?dbname=other': /Keep one/,
    'postgres://h/d?pgbouncer=true?sslmode=require': /a second "\?"/,
    'postgres:///?service=live': /names a service/,
    'postgres://h/d?sslmode=requier': /Did you mean "require"/,
    'postgres://h/d?sslmod=require': /Did you mean "sslmode"/,
    'postgres://h/d?sslmode=': /unknown value for "sslmode"/,
    'postgres://h/d?sslmode=require&sslrootcert=/absent.pem': /absent.pem, which cannot be read/,
    'mysql://h/d?slmode=REQUIRED': /Did you mean "sslmode"/,
    'mysql://h/d?ssl={broken': /not valid JSON/,
    'sqlite:': /names no file/,
  };
  for (const [url, message] of Object.entries(faults)) t.throws(() => configFromUrl(url), { message }, url);
});

test('a password that is pasted in unencoded is read as it is, or refused without being shown', (t) => {
  const part = fc.string({ unit: fc.constantFrom(...Array.from('@:/?#&=[](), \\"1')), maxLength: 3 });
  const passwords = fc.tuple(part, part, part).map(([a, b, c]) => `${a}Xyzzy${b}Plugh${c}`);
  for (const password of fc.sample(passwords, { seed: 7, numRuns: 3000 })) {
    try {
      t.deepEqual(
        settingsOf(`postgres://u:${password}@h/d`),
        { host: 'h', user: 'u', password, database: 'd' },
        password,
      );
    } catch (error) {
      t.notRegex(error.message, /Xyzzy|Plugh/, password);
    }
  }
});

test('each spelling of a request for TLS gives TLS', (t) => {
  const requests = [
    'sslmode=require',
    'ssl-mode=REQUIRED',
    'sslMode=VERIFY_IDENTITY',
    'ssl_mode=verify_ca',
    'ssl=true',
    'ssl=1',
    'ssl={}',
    'useSSL=true',
    'requiressl=1',
    'tls=skip-verify',
    'sslaccept=strict',
    'ssl-verify-server-cert=1',
    'sslmode=require&ssl=false',
  ];
  for (const scheme of ['postgres', 'mysql']) {
    for (const request of requests) t.is(typeof settingsOf(`${scheme}://h/d?${request}`).ssl, 'object', request);
  }
});
