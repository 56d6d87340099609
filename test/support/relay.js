import { once } from 'node:events';
import net from 'node:net';

/** A URL for the project's database, whose connections break once the server answers a statement that matches. */
export async function breakingAt(p, statement) {
  const real = new URL(p.url);
  const relay = net.createServer((near) => {
    const far = net.connect(Number(real.port || { postgresql: 5432, mysql: 3306 }[p.backend]), real.hostname);
    let isDue = false;
    near.on('data', (bytes) => ((isDue ||= statement.test(bytes.toString('latin1'))), far.write(bytes)));
    far.on('data', (bytes) => (isDue ? near.end() : near.write(bytes)));
    near.on('error', () => {}).on('close', () => far.destroy());
    far.on('error', () => {}).on('close', () => near.destroy());
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  p.t.teardown(() => relay.close());
  return Object.assign(new URL(p.url), { hostname: '127.0.0.1', port: relay.address().port }).href;
}
