import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import type { AddressInfo } from 'node:net';

const NEVER_SET = new Int32Array(new SharedArrayBuffer(4));

/**
 * Gives the work an address for the same server, at which each round trip takes longer. The proxy blocks the thread,
 * since a timer may be off by a whole millisecond. So it suits one writer at a time.
 */
export async function withLatency(
  url: string,
  milliseconds: number,
  work: (url: string) => Promise<void>,
): Promise<void> {
  const { hostname: host, port } = new URL(url);
  const proxy = createServer({ noDelay: true }, (client) => {
    const server = connect({ host, port: Number(port), noDelay: true });
    client.on('data', (request) => {
      Atomics.wait(NEVER_SET, 0, 0, milliseconds);
      server.write(request);
    });
    server.pipe(client);
    client.on('error', () => server.destroy()).on('close', () => server.end());
    server.on('error', () => client.destroy());
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  try {
    await work(Object.assign(new URL(url), { host: `127.0.0.1:${(proxy.address() as AddressInfo).port}` }).href);
  } finally {
    proxy.close();
  }
}
