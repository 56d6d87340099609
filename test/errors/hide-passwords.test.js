import test from 'ava';
import { hidePasswords, withoutSecrets } from '../../src/errors/secrets.ts';

const HIDDEN_AS = {
  'postgres://u:Xyzzy@h/d': 'postgres://u:***@h/d',
  'mysql://u:Xy z@zy@h/d': 'mysql://u:***@h/d',
  'https://u:Xyzzy@h': 'https://u:***@h',
  'host=h password=Xyzzy port=1': 'host=h password=*** port=1',
  'postgres://u%3AXyzzy@h/d': 'postgres://u%3A***@h/d',
  'postgres://u%3aXyzzy:Plugh@h/d': 'postgres://u%3a***@h/d',
  'role "u:Xyzzy" does not exist': 'role "u:***" does not exist',
  'password authentication failed for user "u:Xy"zzy"': 'password authentication failed for user "u:***"',
  'no pg_hba.conf entry for host "::1", user "u:Xyzzy"': 'no pg_hba.conf entry for host "::1", user "u:***"',
  "Access denied for user 'u:Xyzzy'@'::1'": "Access denied for user 'u:***'@'::1'",
};

for (const [text, expected] of Object.entries(HIDDEN_AS)) {
  test(`hides the password in ${text}`, (t) => t.is(hidePasswords(text), expected));
}

for (const text of ['postgres://h:5432/d by a@b', "Access denied for user 'u'@'::1'", 'auth.user "a:b" is missing']) {
  test(`finds no password in ${text}`, (t) => t.is(hidePasswords(text), text));
}

test('hides a secret of which only a part is quoted', (t) => {
  t.is(withoutSecrets("Duplicate entry 'Xyzzy-Pl' for key", ['Xyzzy-Plugh', '']), "Duplicate entry '***' for key");
});
