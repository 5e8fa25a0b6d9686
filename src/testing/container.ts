import { randomBytes } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import type * as PostgresModule from '@testcontainers/postgresql';
import type * as Testcontainers from 'testcontainers';
import { messageOf, startError } from './failure';
import { checkPeers, findPackage, loadPeer } from './peers';
import type { Reaper } from './reaper';

const DEFAULT_IMAGE = 'postgres:17';
const ENGINE_TIMEOUT_MS = 10_000;

export async function containerEngineAnswers(): Promise<boolean> {
  if (!findPackage('@testcontainers/postgresql') || !findPackage('testcontainers')) return false;
  checkContainerPeers();
  return (await engineHost()) !== undefined;
}

export async function startContainer(name: string, reaper: Reaper): Promise<string> {
  checkContainerPeers();
  const { PostgreSqlContainer } = loadPeer<typeof PostgresModule>('@testcontainers/postgresql');
  const host = await engineHost();
  if (host === undefined) {
    throw startError('No container engine answers. Start Docker, set DOCKER_HOST, or set TEST_POSTGRES=embedded.');
  }
  // The loopback of a remote engine is out of reach.
  const isLocal = host === 'localhost' || host === '127.0.0.1';

  class Container extends PostgreSqlContainer {
    publishOnLoopback(): this {
      if (isLocal) this.hostConfig.PortBindings = { '5432/tcp': [{ HostIp: '127.0.0.1', HostPort: '0' }] };
      return this;
    }
  }

  const image = process.env.POSTGRES_IMAGE || DEFAULT_IMAGE;
  const password = randomBytes(16).toString('hex');
  reaper.watch({ container: name });
  try {
    const container = new Container(image).withName(name).withUsername('postgres').withPassword(password);
    const url = new URL((await container.publishOnLoopback().start()).getConnectionUri());
    if (isLocal) url.hostname = '127.0.0.1';
    return url.href;
  } catch (error) {
    throw startError(
      `A container of "${image}" did not start. Set POSTGRES_IMAGE to another image, or set TEST_POSTGRES=embedded.`,
      messageOf(error).replaceAll(password, '***'),
    );
  }
}

function checkContainerPeers(): void {
  checkPeers(['@testcontainers/postgresql', 'testcontainers'], 'Or set TEST_DATABASE_URL, or TEST_POSTGRES=embedded.');
}

async function engineHost(): Promise<string | undefined> {
  const { getContainerRuntimeClient } = loadPeer<typeof Testcontainers>('testcontainers');
  const host = getContainerRuntimeClient().then(
    (client) => client.info.containerRuntime.host,
    () => undefined,
  );
  return Promise.race([host, setTimeout(ENGINE_TIMEOUT_MS, undefined, { ref: false })]);
}
