/** `npm run check:package`: tries the package as its users get it. It needs the registry, so it is no part of `npm test`. */
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startPostgres } from '../../src/testing/start-postgres';
import { ENTRIES, install, locked } from './application';
import type { Application } from './application';
import { checkBrowser } from './checks/browser';
import { checkCommand } from './checks/command';
import { checkEntries, checkOptionalPeers } from './checks/entries';
import { checkOldPeers } from './checks/old-peers';
import { checkProgram, checkVariants } from './checks/program';
import { checkTypes } from './checks/types';
import { check, finish } from './report';
import { run, tool } from './shell';
import { makeGitUrl, makeTarball } from './sources';

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'typeorm-constraints-package-')));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

type Checks = ((application: Application) => Promise<void>)[];

async function tryIn(name: string, packages: string[], entries: string[], checks: Checks): Promise<void> {
  const folder = join(scratch, name);
  const installed = await check(folder, 'it installs', () =>
    install(folder, [...packages, locked('pg'), locked('@types/node')]),
  );
  if (!installed) return;
  const postgres = await startPostgres();
  for (const each of [checkProgram, checkCommand, checkEntries, checkTypes, ...checks]) {
    await each({ folder, databaseUrl: postgres.url, entries });
  }
  await postgres.stop();
}

/** With TypeORM 1.x, and no optional peer. */
async function fromTarball(): Promise<void> {
  const tarball = await makeTarball(scratch);
  await check('tarball', 'publint is clean', () => run(scratch, [tool('publint'), '--strict', tarball]));
  await check('tarball', 'arethetypeswrong is clean', () => run(scratch, [tool('attw'), tarball]));
  const entries = ENTRIES.filter((entry) => !/\/(nestjs|swagger|class-validator)$/.test(entry));
  const packages = [tarball, locked('typeorm'), 'typescript@5.0.4'];
  await tryIn('tarball', packages, entries, [checkOptionalPeers, checkBrowser, checkVariants]);
  await checkOldPeers(join(scratch, 'old-peers'), tarball);
}

/** With TypeORM 0.3, and the peers of the integrations. */
async function fromGit(): Promise<void> {
  const peers = ['typeorm03', '@nestjs/common', '@nestjs/core', 'rxjs', 'class-validator'].map(locked);
  await tryIn('git', [await makeGitUrl(scratch), ...peers, 'typescript@5.9.3'], ENTRIES, []);
}

Promise.allSettled([fromGit(), fromTarball()]).then(finish);
